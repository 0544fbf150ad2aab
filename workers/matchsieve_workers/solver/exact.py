"""The exact method: sieve, solve, prove. docs/methods.md explains it.

Four phases follow each other, until one ends in a proof:

1. Quick rounds, which are capped in number. Nothing in them can make an answer wrong.
2. Thorough rounds, which always end.
3. The same from zero prices, if rounding in large prices is all that stands in the way.
4. Exact arithmetic, on the cells that are still in doubt.
"""

import math

import numpy as np

from matchsieve_workers.control import OutOfTime
from matchsieve_workers.solver.answer import BEYOND_PROOF, STOPPED_BY_TIME, Answer, Goal
from matchsieve_workers.solver.board import Board
from matchsieve_workers.solver.proof import Proof
from matchsieve_workers.solver.quick import QuickRounds
from matchsieve_workers.solver.refine import refine
from matchsieve_workers.solver.starting import start
from matchsieve_workers.solver.thorough import ThoroughRounds
from matchsieve_workers.sources.costs import Costs


def solve_exactly(costs: Costs, goal: Goal) -> Answer:
    """Match every row, or leave it at the goal's outside cost. There are at least as many columns."""
    if costs.shape[0] == 0:
        return Answer(np.empty(0, np.int32), np.empty(0), np.empty(0), np.zeros(costs.shape[1]), True, 0)
    board = Board(costs, goal)
    try:
        return _phases(board)
    except OutOfTime:
        if board.incumbent is None or (board.backbone is None and goal.outside == math.inf):
            raise
        board.record(None)
        if answer := board.incumbent.answer(len(board.ledger.graph.col), STOPPED_BY_TIME):
            return answer
        raise


def _phases(board: Board) -> Answer:
    quick = QuickRounds(board)
    start(quick)
    outcome, width = _quick_rounds(board, quick), quick.pace.width
    if isinstance(outcome, Proof) and not outcome.at_rounding_level:
        outcome = _thorough_rounds(board, ThoroughRounds(board, width, from_zero=False))
    if isinstance(outcome, Proof) and board.prices_look_inflated():
        outcome = _thorough_rounds(board, ThoroughRounds(board, width, from_zero=True))
    return _in_exact_arithmetic(board, outcome) if isinstance(outcome, Proof) else outcome


def _quick_rounds(board: Board, rounds: QuickRounds) -> Answer | Proof:
    """An answer, or the proof that fell short."""
    if rounds.pace.margin and (proof := board.assess()).holds:
        return board.answer(proof)
    while True:
        rounds.settle()
        proof = board.prove()
        if proof.needs_a_pass and not board.ledger.is_complete:
            board.record(proof)
            rounds.sieve()
            proof = board.assess()
        if answer := board.answer(proof) if proof.holds else board.answer_within_gap(proof):
            return answer
        if proof.at_rounding_level or not rounds.pace.goes_on or rounds.has_solved_everything:
            return proof


def _thorough_rounds(board: Board, rounds: ThoroughRounds) -> Answer | Proof:
    while True:
        rounds.settle()
        proof, has_news = board.prove(), False
        if proof.needs_a_pass:
            board.record(proof)
            has_news = rounds.sieve()
            proof = board.assess()
        if answer := board.answer(proof) if proof.holds else board.answer_within_gap(proof):
            return answer
        if proof.at_rounding_level or not has_news:
            return proof


def _in_exact_arithmetic(board: Board, proof: Proof) -> Answer:
    exact = refine(board.costs, board.market, proof, board.goal) if proof.at_rounding_level else None
    board.market = exact or board.market
    answer = board.answer(proof)
    if exact is None:
        answer.proven, answer.note = False, BEYOND_PROOF
    return answer
