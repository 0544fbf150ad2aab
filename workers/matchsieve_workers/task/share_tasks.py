"""The tasks of a pass that is spread over workers. Each takes a share of the matrix's tiles."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from matchsieve_workers.control import Control
from matchsieve_workers.sources.blocks import Block, Pass, View
from matchsieve_workers.stores.location import Location
from matchsieve_workers.stores.matrix import Meter
from matchsieve_workers.stores.metadata import open_array
from matchsieve_workers.stores.reading import StoredArray, Tile


@dataclass
class Share:
    source: Location
    path: str
    member: int
    tiles: list[Tile]

    def within(self, view: View) -> "Share":
        return replace(self, tiles=[tile for tile in self.tiles if view.touches(*tile)])

    def read(self, meter: Meter, digest: bool) -> Iterable[Block]:
        stored = StoredArray(open_array(self.source.store(), self.path))
        return meter.watch(stored.read_tiles(self.member, self.tiles), digest=digest)


@dataclass
class Loaded:
    """A share that stays decoded on its worker between passes."""

    blocks: list[Block]
    meter: Meter

    def __sizeof__(self) -> int:
        # Dask goes by this to keep tasks where their data is.
        return sum(block.weights.nbytes for block in self.blocks)


@dataclass
class Scanned:
    found: Any
    digest: int
    read_seconds: float


def load_share(share: Share, *, cancelled: Callable[[], bool]) -> Loaded:
    meter, control = Meter(), Control(cancelled=cancelled)
    blocks = View().blocks(share.read(meter, True), control)
    return Loaded([Block(row0, col0, weights.copy()) for row0, col0, weights in blocks], meter)


def scan_share(
    job: Pass[Any], view: View, first: bool, share: Share | Loaded, *, cancelled: Callable[[], bool]
) -> Scanned:
    meter = share.meter if isinstance(share, Loaded) and first else Meter()
    tiles = share.blocks if isinstance(share, Loaded) else share.read(meter, first)
    return Scanned(
        job.scan(view.blocks(tiles, Control(cancelled=cancelled))), meter.digest, meter.read_seconds
    )


def merge_shares(job: Pass[Any], *scans: Scanned, cancelled: Callable[[], bool]) -> Scanned:
    return merged(job, scans)


def merged(job: Pass[Any], scans: Sequence[Scanned]) -> Scanned:
    digest, seconds = sum(scan.digest for scan in scans) % 2**64, sum(scan.read_seconds for scan in scans)
    return Scanned(job.merge([scan.found for scan in scans]), digest, seconds)
