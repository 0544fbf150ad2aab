"""Readers, codecs and chunk shapes, on one core."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import tensorstore
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec, ZstdCodec

import matchsieve
from matchsieve.datasets.families import make_matrix
from matchsieve_workers.stores.reading import StoredArray
from measuring import Table, duration, median_seconds, one_core
from on_disk import scratch

CODECS = {
    "zstd": [ZstdCodec()],
    "blosc-lz4": [BloscCodec(cname="lz4", clevel=1, shuffle="shuffle")],
    "none": [],
}
LAYOUTS = [
    *((codec, (256, 4000)) for codec in CODECS),
    ("blosc-lz4", (1000, 1000)),
    ("blosc-lz4", (250, 250)),
]


def _readers(path: Path) -> dict[str, Callable[[], Iterator[np.ndarray]]]:
    plain = zarr.open_array(path)
    with zarr.config.set({"codec_pipeline.path": "zarrs.ZarrsCodecPipeline"}):
        by_zarrs = zarr.open_array(path)
    by_tensorstore = tensorstore.open({"driver": "zarr3", "kvstore": path.as_uri()}).result()
    ours = StoredArray(plain)
    return {
        "zarr-python": lambda: (plain[tile] for tile in ours.tiles()),
        "zarrs": lambda: (by_zarrs[tile] for tile in ours.tiles()),
        "tensorstore": lambda: (by_tensorstore[tile].read().result() for tile in ours.tiles()),
        "matchsieve": lambda: (values for _, _, values in ours.read_tiles(0, ours.tiles())),
    }


@one_core()
def decoders() -> Table:
    weights = make_matrix("uniform", 8000).astype(np.float32)
    table = [
        ["Codec", "Chunks", "Size", "zarr-python", "zarrs", "tensorstore", "matchsieve", "Whole `solve`"]
    ]
    for codec, chunks in LAYOUTS:
        with scratch() as folder:
            array = zarr.create_array(
                folder, data=weights, chunks=chunks, compressors=[*CODECS[codec], Crc32cCodec()]
            )
            times = []
            for read in _readers(folder).values():
                assert all(
                    map(np.array_equal, read(), (weights[tile] for tile in StoredArray(array).tiles()))
                )
                times.append(median_seconds(lambda read=read: sum(tile.size for tile in read())))
            times.append(median_seconds(lambda array=array: matchsieve.solve(array), 5))
            size = f"{array.nbytes_stored() / weights.nbytes:.0%}"
        table.append([codec, f"{chunks[0]} x {chunks[1]}", size, *map(duration, times)])
    return table
