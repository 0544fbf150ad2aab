"""Which prices to start from. Those at rest serve unless the rows all want the same columns."""

import math

import numpy as np

from matchsieve_workers.control import Shortcut
from matchsieve_workers.solver.certificate import bounded
from matchsieve_workers.solver.engines.engine import Plan, Solution
from matchsieve_workers.solver.engines.sites import has_sites
from matchsieve_workers.solver.master.master import Master
from matchsieve_workers.solver.problem import Program
from matchsieve_workers.solver.shortcuts.column_lists import list_columns
from matchsieve_workers.solver.shortcuts.stabilised import Stabilised
from matchsieve_workers.solver.starts import multiscale
from matchsieve_workers.solver.starts.repeats import merged_start, repeats_in_runs
from matchsieve_workers.solver.starts.sorting import sorted_start
from matchsieve_workers.solver.starts.subsample import Estimator, subsample_prices

# Fewer rows are solved sooner than a start is found.
_FEWEST_ROWS = 64
_FEWEST_ROWS_ON_SITES = 1000
# A column on fewer lists than this is easily left without a row.
_FEWEST_LISTINGS = 3


def start(rounds: Stabilised, estimate: Estimator) -> None:
    """Leaves the master with prices, and a pass made at them."""
    master, program = rounds.master, rounds.master.program
    # A stored matrix must be read whole first, and a solve that may stop early needs a bound and a plan soon.
    has_cold_pass = (master.may_stop_early or not program.costs.source.is_at_hand) and _start_cold(rounds)
    if refined := multiscale.refined_start(program, estimate):
        rounds.restart(refined.price)
        if master.candidates.has_room(len(refined.edges.col)):
            master.candidates.add(refined.edges)
        rounds.pace.margin = multiscale.MARGIN
        rounds.plateau.distrust()
        return
    is_large = program.shape[0] >= _FEWEST_ROWS
    found = sorted_start(program, None) if is_large and program.is_balanced else None
    is_wanted = not found and _always_warms_up(program)
    if not found and (
        has_cold_pass or not is_wanted or (program.is_one_to_one and repeats_in_runs(program.costs))
    ):
        has_cold_pass = has_cold_pass or _start_cold(rounds)
        if not is_large or (master.candidates.is_complete and not is_wanted):
            return
        found = None if program.is_balanced else sorted_start(program, rounds.lists.col)
        found = found or merged_start(master, rounds.lists, estimate)
    if found:
        rounds.restart(found.price, found.plan)
        rounds.pace.allow_margin()
        rounds.plateau.distrust()
    elif (is_wanted or _is_crowded(rounds)) and program.control.takes(Shortcut.SUBSAMPLE):
        _start_from_subsample(rounds, estimate, has_cold_pass)
    elif not has_cold_pass:
        _start_cold(rounds)


def _start_cold(rounds: Stabilised) -> bool:
    master = rounds.master
    rounds.restart(master.solution.price)
    if master.may_stop_early:
        master.record(master.assess())
    return True


def _always_warms_up(program: Program) -> bool:
    costs = program.costs
    if not math.isfinite(costs.thinning(program.most_edges)):
        return False
    if has_sites(program):
        return program.shape[0] >= _FEWEST_ROWS_ON_SITES and costs.source.in_memory
    return costs.source.always_warms_up(costs.view)


def _is_crowded(rounds: Stabilised) -> bool:
    """Whether first choices collide far more than chance has it, when 63% are distinct."""
    master, lists = rounds.master, rounds.lists
    program, floor = master.program, master.candidates.floor
    if rounds.plateau.level_rows(lists, rounds.pace).mean() > 0.5:
        return _fails_on_its_plateau(rounds)
    is_firm = (
        (lists.best < floor) & (floor < np.inf) & ((lists.best < program.rows.rest) | (program.rows.low > 0))
    )
    wanted = program.rows.high[is_firm] if program.has_masses else np.ones(np.count_nonzero(is_firm))
    granted = np.minimum(np.bincount(lists.col[is_firm], wanted, program.shape[1]), program.cols.high)
    return len(wanted) >= max(_FEWEST_ROWS, len(floor) // 2) and granted.sum() < wanted.sum() / 2


def _fails_on_its_plateau(rounds: Stabilised) -> bool:
    """A first round tells a plateau that most cells lie on from one that all rows crowd onto."""
    master = rounds.master
    rounds.solve(master.assess())
    if 2 * rounds.pace.held_back >= master.program.shape[0]:
        master.solution = Solution(Plan.empty(), master.candidates.price.copy())
        return True
    if (proof := master.assess()).needs_a_pass:
        rounds.sieve(proof)
    return False


def _start_from_subsample(rounds: Stabilised, estimate: Estimator, has_cold_pass: bool) -> None:
    master, candidates = rounds.master, rounds.master.candidates
    cold = candidates.graph, candidates.floor, candidates.price
    cold_bound = _bound(master) if has_cold_pass else -math.inf
    price, margin = subsample_prices(master.program, estimate), rounds.pace.margin
    rounds.pace.follow_coarse_problem()
    rounds.restart(price)
    if has_cold_pass and not _bound(master) > cold_bound:
        # The subsample misled: its prices give a worse bound than none.
        candidates.graph, candidates.floor, candidates.price = cold
        master.solution = Solution(Plan.empty(), candidates.price.copy())
        for kept in master.essential_edges():
            candidates.add(kept)
        rounds.pace.margin = margin
        rounds.look()
        return
    # Each sampled row now ties with the columns whose prices it set, which is no plateau.
    rounds.plateau.distrust()
    if not has_cold_pass:
        listings = np.bincount(candidates.graph.col, minlength=len(candidates.price))
        edges = list_columns(master, listings < _FEWEST_LISTINGS, rounds.lists.best, reprice=False)
        if edges and candidates.has_room(len(edges.col)):
            candidates.add(edges)


def _bound(master: Master) -> float:
    """Rows with no allowed pair count for nothing."""
    row_dual = np.nan_to_num(master.assess().row_dual, posinf=0.0)
    return bounded(master.program, row_dual, -master.solution.price, Plan.empty()).bound
