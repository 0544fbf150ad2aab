"""An instance that was read, held in memory and solved."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from matchsieve.datasets.instances import AnyInstance, GraphInstance, Matrix, PointSets
from matchsieve.importing.reading import Found, blaming
from matchsieve.outputs.answers import Handout, limits_of
from matchsieve.outputs.choices import cells_of, choices_of, like_costs, who_ranks
from matchsieve.progress import solver_progress
from matchsieve_workers.control import Control
from matchsieve_workers.errors import InputError
from matchsieve_workers.matching import Matching, without_pairs
from matchsieve_workers.memory import footprint_of_group
from matchsieve_workers.options import ONE_TO_ONE, Options
from matchsieve_workers.problems.edges import Edges
from matchsieve_workers.problems.node_numbers import node_numbers_of
from matchsieve_workers.problems.points import Points
from matchsieve_workers.solver.problem import Problem
from matchsieve_workers.solver.solve import solve

_BLOCK = 1024

Weights = np.ndarray | Edges | Points


@dataclass
class Held:
    found: Found
    weights: Weights
    """A stack, if it has three dimensions."""

    @classmethod
    def of(cls, found: Found) -> "Held":
        instance = found.instance
        if isinstance(instance, Matrix):
            return cls(found, _loaded(found, instance))
        if isinstance(instance, GraphInstance):
            return cls(found, Edges(instance.shape, instance.indptr, instance.indices, instance.weights))
        assert isinstance(instance, PointSets)
        return cls(found, instance.as_points())

    def like_costs(self) -> str | None:
        """Why smaller weights seem to be better, as a clause."""
        if reason := self.found.instance.wording.like_costs:
            return reason
        cells = next((cells_of(weights) for _, _, weights in self._members()), None)
        return cells and like_costs(cells)

    def answers(self, options: Options, *, are_costs: bool = False) -> Iterator[Handout]:
        """With `are_costs`, the least weight is the first choice, whatever is maximised."""
        instance = self.found.instance
        labels = instance.row_labels, instance.col_labels
        shape = instance.shape[-2], instance.shape[-1]
        numbers = node_numbers_of(shape, **instance.capacities, row_labels=labels[0], col_labels=labels[1])
        if numbers is not None and options.method == "sample":
            raise InputError(ONE_TO_ONE)
        is_stack = len(instance.shape) == 3
        for name, label, weights in self._members():
            matching = _attempt(Problem(weights, options, numbers, labels, name))
            matching.shape = shape
            points = weights if isinstance(weights, Points) else None
            answer = Handout(name, label, matching, limits_of(numbers), instance.wording, points)
            if (by := self.found.source.settings.by) and instance.member:
                answer.group = instance.wording.group or by, instance.member[-1]
            if not is_stack and not answer.has_masses and (cells := cells_of(weights)):
                highest_is_best = options.maximize and not are_costs
                answer.choices = choices_of(cells, matching, highest_is_best)
                if not (answer.wording.weight or highest_is_best) and who_ranks(cells):
                    answer.wording = replace(answer.wording, weight="Rank")
            yield answer

    def _members(self) -> Iterator[tuple[str, str | None, Weights]]:
        """Named as `import` names them, since the name decides Etzold's sample."""
        name, instance, _ = self.found
        if not isinstance(self.weights, np.ndarray) or self.weights.ndim == 2:
            yield name, None, self.weights
            return
        assert isinstance(instance, Matrix)
        for member, matrix in enumerate(self.weights):
            label = None if instance.member_labels is None else instance.member_labels[member]
            yield f"{name}[{member}]", label, matrix


def bytes_to_solve(instance: AnyInstance) -> int:
    if isinstance(instance, Matrix):
        return math.prod(instance.shape) * max(4, instance.dtype.itemsize)
    if isinstance(instance, GraphInstance):
        return footprint_of_group("sparse", instance.shape, len(instance.indices)).streamed
    assert isinstance(instance, PointSets)
    return footprint_of_group("points", instance.shape, instance.rows.shape[1]).streamed


def _attempt(problem: Problem) -> Matching:
    try:
        with solver_progress(problem.name, show=sys.stderr.isatty(), keep=False) as progress:
            return solve(problem, Control(problem.options.time_limit, progress=progress))
    except (ValueError, TimeoutError) as error:
        return without_pairs("failed", str(error))
    except MemoryError:
        advice = "`matchsieve import` and `matchsieve run` keep within a limit on memory."
        return without_pairs("failed", f"The solver ran out of memory. {advice}")


def _loaded(found: Found, matrix: Matrix) -> np.ndarray:
    # Blocks without an allowed pair may be left out.
    weights = np.full(
        matrix.shape, np.nan if matrix.dtype.kind == "f" else matrix.forbidden or 0, matrix.dtype
    )
    chunks = [_BLOCK] * (len(matrix.shape) - 1) + [max(1, matrix.shape[-1])]
    for region, block in blaming(found.source, matrix.blocks(chunks)):
        weights[region] = block
    return weights if matrix.forbidden is None else np.ma.masked_equal(weights, matrix.forbidden, copy=False)
