"""The engine follows from a program's numbers."""

from matchsieve_workers.control import Shortcut
from matchsieve_workers.solver.engines.assignment import Assignment
from matchsieve_workers.solver.engines.b_matching import BMatching
from matchsieve_workers.solver.engines.engine import Engine
from matchsieve_workers.solver.engines.sites import Sites, has_sites
from matchsieve_workers.solver.engines.transport.engine import Transport
from matchsieve_workers.solver.problem import Program


def engine_for(program: Program) -> Engine:
    if program.has_masses:
        return Transport(program)
    if program.is_one_to_one:
        return Assignment(program)
    if has_sites(program) and program.control.takes(Shortcut.SITES):
        return Sites(program)
    return BMatching(program)
