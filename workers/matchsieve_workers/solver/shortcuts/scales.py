"""How far apart the costs in each shortlist lie. Margins and auction steps are measured in this."""

import numpy as np

from matchsieve_workers.kernels import survey as kernels
from matchsieve_workers.kernels.survey import ListShapes
from matchsieve_workers.solver.engines.engine import Scales
from matchsieve_workers.solver.master.candidates import Candidates

# Spans within so many octaves of the median differ by chance, and one scale serves them better than many.
_ALIKE = 2
# So small a share of wider spans is no reason to tell rows apart.
_FEW = 0.02


def survey(candidates: Candidates) -> ListShapes:
    n = len(candidates.floor)
    found = ListShapes(np.empty(n), np.empty(n), np.empty(n, np.int32), np.empty(n), np.empty(n, np.int32))
    kernels.survey(candidates.graph, candidates.price, candidates.floor, found)
    return found


def scales_of(candidates: Candidates, lists: ListShapes, before: Scales | None = None) -> Scales:
    """As prices settle, lists fill with near ties. That must not shrink the scale much from the one
    `before`.
    """
    n, m = candidates.costs.shape
    least = 0.0 if before is None else float(before.row.min()) / 2
    noise = 2.0**-44 * (np.abs(lists.best) + np.abs(candidates.price).max())
    known = (lists.span > noise) & (lists.span < np.inf)
    if not known.any():
        return Scales(np.full(n, least), np.full(m, least))
    octave = np.frexp(np.where(known, lists.span, 1.0))[1].astype(np.float64)
    typical = max(np.floor(np.median(octave[known])), np.log2(least) if least else -np.inf)
    # Finer steps for a few rows would only start price wars with the others.
    octave = np.where(known, np.maximum(octave, typical), typical)
    if candidates.is_complete or np.mean(octave > typical + _ALIKE) < _FEW:
        return Scales(*(np.full(length, np.exp2(min(typical, 1000))) for length in (n, m)))
    col_octave = np.full(m, typical)
    kernels.column_means(candidates.graph, octave, col_octave)
    # A row whose list runs into stand-in weights must not bring their size into the prices.
    octave = np.minimum(octave, col_octave[lists.col] + _ALIKE)
    return Scales(*(np.exp2(np.minimum(np.rint(side), 1000)) for side in (octave, col_octave)))
