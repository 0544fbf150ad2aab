"""The steps of a job, in order: look, check, commit, solve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from matchsieve.cluster.connection import Connection
from matchsieve.cluster.driver import UNCHECKED, Driver, capacity_of, check_cluster
from matchsieve.cluster.planner import check_memory, spread_paths
from matchsieve.cluster.telling import LongSolves
from matchsieve.datasets.catalog import read_catalog
from matchsieve.datasets.destination import exclusive
from matchsieve.datasets.overlap import check_apart
from matchsieve.job.commit import START_OVER, Output
from matchsieve.job.fitting import check_capacities, own_direction
from matchsieve.outputs.stored import StoredResults
from matchsieve.progress import notify, progress_bar
from matchsieve_workers.errors import InputError, Interrupted, RunError, StorageError
from matchsieve_workers.options import Options
from matchsieve_workers.stores.location import Location
from matchsieve_workers.task.orders import Batch, Job

_SWEEPS = 3


@dataclass
class Outcome:
    stored: StoredResults
    submitted: int
    warnings: list[str]


class Running:
    def __init__(
        self,
        connection: Connection,
        source: Location,
        output: Location,
        options: Options,
        select: str | None,
        talk: bool,
        has_direction: bool,
    ) -> None:
        """Without a direction, that in `options` gives way to the instances' own."""
        check_apart(output, [source])
        self._connection, self._source, self._output = connection, source, output
        self._talk = talk
        self._catalog = read_catalog(source)
        self._selection = self._catalog.selected(select)
        self._options = (
            options if has_direction else replace(options, maximize=own_direction(self._selection))
        )
        check_capacities(self._selection, self._options)

    def run(self, *, totals_only: bool, overwrite: bool, detach: bool) -> Outcome:
        if self._talk:
            for line in *self._catalog.notes, *(f"Warning: {warning}" for warning in self._catalog.warnings):
                notify(line)
        with exclusive(self._output):
            try:
                output = self._prepare(totals_only, overwrite)
            except StorageError as error:
                raise InputError(f"Cannot use the output {self._output}: {self._say(error)}.") from None
            try:
                return self._work(output, detach)
            except (RunError, OSError) as error:
                raise RunError(f"{self._say(error)}. {_how_to_go_on(overwrite)}") from None
            except KeyboardInterrupt:
                raise Interrupted(_how_to_go_on(overwrite)) from None

    def _prepare(self, totals_only: bool, overwrite: bool) -> Output:
        while True:
            output = Output(self._output, self._source, self._options, totals_only, overwrite)
            in_doubt = output.in_doubt(self._catalog)
            self._check_cluster()
            if in_doubt:
                self._compare_input(in_doubt)
            if output.is_current():
                output.commit(self._catalog, self._selection)
                return output

    def _check_cluster(self) -> None:
        self._capacity = capacity_of(self._connection)
        check_memory(self._selection, self._options, self._capacity)
        path = self._selection[0][0].ref.path
        check_cluster(self._connection, self._source, path, self._output, writing=True)

    def _compare_input(self, batches: Sequence[Batch]) -> None:
        with progress_bar("Comparing the input", _cells(batches), show=self._talk) as advance:
            changed = self._driver.check(batches, advance, proofs=False)
        if unchecked := [name for name, fault in changed.items() if fault == UNCHECKED]:
            raise InputError(f"Cannot tell whether {min(unchecked)} has changed: {UNCHECKED}.")
        if changed:
            others = f" and {len(changed) - 1:,} more" if len(changed) > 1 else ""
            raise InputError(
                f"The input has changed since {min(changed)}{others} got a result; {START_OVER}."
            )

    def _work(self, output: Output, detach: bool) -> Outcome:
        batches = output.unanswered(self._catalog, self._selection)
        if detach:
            self._driver.detach(batches)
        elif batches:
            self._solve_all(output, batches)
        return Outcome(output.results(), sum(map(len, batches)), self._catalog.warnings)

    def _say(self, error: Exception) -> str:
        return self._source.scrub(self._output.scrub(error)).rstrip(".")

    def _solve_all(self, output: Output, batches: Sequence[Batch]) -> None:
        """Another run, or a late task, can undo a write that it overlaps. Then a second sweep redoes it."""
        for _ in range(_SWEEPS):
            self._solve(batches)
            batches = output.still_pending(self._catalog, self._selection)
            if not batches:
                return
        raise RunError(f"Results that the workers wrote do not show in {self._output}")

    def _solve(self, batches: Sequence[Batch]) -> None:
        driver, spread = self._driver, spread_paths(self._selection, self._capacity)
        ordinary = []
        with progress_bar(f"Solving {sum(map(len, batches)):,}", _cells(batches), show=self._talk) as advance:
            long_solves = LongSolves(advance.detail) if self._talk else None
            for batch in batches:
                if len(batch.runs) == 1 and batch.runs[0].array.path in spread:
                    driver.solve_spread(batch, self._catalog, long_solves)
                    advance(batch.cells)
                else:
                    ordinary.append(batch)
            driver.solve(ordinary, advance, long_solves)

    @cached_property
    def _driver(self) -> Driver:
        job = Job(self._source, self._output, self._options, self._capacity.budget)
        return Driver(self._connection, job, self._capacity.slots)


def _how_to_go_on(overwrite: bool) -> str:
    # With --overwrite, the same command would start from nothing again.
    again = "run the command again without --overwrite" if overwrite else "run the same command again"
    return f"What finished is stored; {again} to go on."


def _cells(batches: Sequence[Batch]) -> int:
    return sum(batch.cells for batch in batches)
