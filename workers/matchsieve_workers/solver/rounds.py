"""Column generation: solve the sparse graph, prove the answer for all cells, or sieve for better edges.

docs/methods.md explains it.
"""

import logging
from collections.abc import Iterator

import numpy as np

from matchsieve_workers.control import OutOfTime, Progress, Shortcut
from matchsieve_workers.solver.certificate import Answer, Proof
from matchsieve_workers.solver.engines.engine import Plan, Solution
from matchsieve_workers.solver.master.master import Master
from matchsieve_workers.solver.master.regimes import Exact, Regime
from matchsieve_workers.solver.precision.exact_arithmetic import prices_look_inflated, solve_in_integers
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.solver.shortcuts.clusters import AcrossClusters
from matchsieve_workers.solver.shortcuts.stabilised import Stabilised
from matchsieve_workers.solver.starts.choice import start

STOPPED_BY_TIME = "Stopped at the time limit."
_WITHIN_GAP = "Stopped within the gap."
_BEYOND_PROOF = "Optimal up to the rounding of its duals, which are too large to prove more."
_OUT_OF_ROOM = "The proof needs more edges than the memory at hand allows."

_log = logging.getLogger("matchsieve.solver")


def generate_columns(program: Program) -> Answer:
    """Raises `Infeasible` if the minima cannot be met."""
    master = Master(program)
    try:
        return _solve(master)
    except OutOfTime:
        if answer := _best_so_far(master, STOPPED_BY_TIME):
            return answer
        raise


def _solve(master: Master) -> Answer:
    for regime in _regimes(master):
        for proof in _rounds(master, regime):
            if proof.holds:
                _report(master, 0.0)
                return master.answer(proof)
            master.record(proof)
            _report(master, master.incumbent.gap)
            if master.incumbent.gap <= master.program.gap > 0 and (near := _best_so_far(master, _WITHIN_GAP)):
                return near
    if not proof.at_rounding_level:
        return master.answer(proof, _OUT_OF_ROOM)
    if (plan := solve_in_integers(master.program, master.solution, proof)) is None:
        return master.answer(proof, _BEYOND_PROOF)
    return master.answer(proof)._replace(plan=plan)


def _rounds(master: Master, regime: Regime) -> Iterator[Proof]:
    """The proof as the regime finds it, and after each of its rounds."""
    yield (proof := master.assess())
    while regime.goes_on:
        regime.solve(proof)
        proof = master.assess()
        if proof.needs_a_pass and not master.candidates.is_complete:
            master.record(proof)
            regime.sieve(proof)
            proof = master.assess()
        _count(master, proof)
        yield proof
        if proof.at_rounding_level:
            return


def _regimes(master: Master) -> Iterator[Regime]:
    """Each takes over where the one before ends without a proof."""
    if AcrossClusters.suits(master):
        yield AcrossClusters(master)
        master.solution = Solution(Plan.empty(), master.program.rest_price.copy())
    stabilised = Stabilised(master)
    start(stabilised, estimate)
    if master.program.control.takes(Shortcut.STABILISATION):
        yield stabilised
    yield Exact(master, stabilised.width)
    if prices_look_inflated(master.program, master.solution):
        yield Exact(master, stabilised.width, from_rest=True)


def estimate(program: Program, *, is_rough: bool = True) -> tuple[Solution, np.ndarray]:
    """A solution and its row duals, good enough to start a larger problem from. It may miss the minima."""
    master = Master(program, is_estimate=True)
    with np.errstate(all="ignore"):
        stabilised = Stabilised(master)
        start(stabilised, estimate)
        for proof in _rounds(master, stabilised):
            if proof.holds or (is_rough and stabilised.is_near(proof)):
                break
    return master.solution, proof.row_dual


def _best_so_far(master: Master, note: str) -> Answer | None:
    return master.incumbent.answer(len(master.candidates.graph.col), note)


def _count(master: Master, proof: Proof) -> None:
    control = master.program.control
    control.counters["coarse rounds" if master.is_estimate else "rounds"] += 1
    facts = *master.program.shape, control.seconds, len(master.candidates.graph.col), proof.gap
    _log.debug("%d x %d at %.3f s: %d edges, gap %.3g, %s", *facts, dict(control.counters))


def _report(master: Master, gap: float) -> None:
    program, control = master.program, master.program.control
    if control.progress is not None and control.counters["rounds"]:
        matched = master.solution.plan.amount.sum() / min(program.rows.high.sum(), program.cols.high.sum())
        control.progress(Progress(control.counters["rounds"], float(matched), gap))
