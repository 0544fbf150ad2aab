"""Writes what the files hold as a dataset."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from matchsieve.datasets.instances import Blocks, EveryPair, GraphInstance, Matrix, is_allowed
from matchsieve.datasets.writer import DatasetWriter, writing
from matchsieve.importing.building.storage import in_stored_form
from matchsieve.importing.destination import check_output
from matchsieve.importing.files.failures import reason_of
from matchsieve.importing.files.inputs import files_read
from matchsieve.importing.reading import Found, Reading, blaming
from matchsieve.importing.settings import Settings
from matchsieve.importing.summary import Imported, Summary
from matchsieve.progress import progress_bar
from matchsieve_workers.errors import InputError
from matchsieve_workers.limits import check_instances
from matchsieve_workers.stores.location import Location


def import_dataset(
    patterns: Sequence[str], output: Location, settings: Settings, *, overwrite: bool = False
) -> Summary:
    summary = Summary(str(output))
    reading = Reading(patterns, settings, summary.notes)
    check_output(output, files_read(patterns, settings))
    with (
        _write_errors(output),
        writing(output, overwrite=overwrite) as writer,
        progress_bar("Importing", sum(file.size for file in reading.files)) as advance,
    ):
        for found in reading.instances(advance):
            if not isinstance(found.instance, EveryPair):
                check_instances("The import", summary.instances + math.prod(found.instance.shape[:-2]))
            summary.add(_write(writer, found))
    return summary


def _write(writer: DatasetWriter, found: Found) -> Imported:
    name, source = found.name, found.source
    instance = in_stored_form(source, found.instance)
    cells, start = math.prod(instance.shape), source.progress
    if not isinstance(instance, Matrix):
        writer.add(name, instance)
        weights = instance.weights if isinstance(instance, GraphInstance) else np.empty(0)
        forbidden = cells - len(weights) if isinstance(instance, GraphInstance) else 0
        return Imported.describing(
            name, source, instance, forbidden, int(np.count_nonzero(np.isinf(weights)))
        )
    written = allowed = infinite = 0

    def counted(chunks: Sequence[int]) -> Blocks:
        nonlocal written, allowed, infinite
        for region, block in blaming(source, instance.blocks(chunks)):
            yield region, block
            written += block.size
            allowed += int(np.count_nonzero(is_allowed(block, instance.forbidden)))
            infinite += int(np.count_nonzero(np.isinf(block)))
            source.reach(start + (instance.progress_when_written - start) * written / cells)

    writer.add(name, replace(instance, blocks=counted))
    return Imported.describing(name, source, instance, cells - allowed, infinite)


@contextmanager
def _write_errors(output: Location) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Each remote file system has errors of its own.
        if isinstance(error, InputError) or (output.is_local and not isinstance(error, OSError)):
            raise
        reason = output.scrub(reason_of(error))
        raise InputError(
            f"{reason}." if str(output) in reason else f"Cannot write {output}: {reason}."
        ) from None
