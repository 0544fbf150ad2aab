"""Two point sets against the peers, on one core."""

import math

import numpy as np
import ot
from scipy.spatial.distance import cdist

import matchsieve
import peers
from matchsieve import Points
from measuring import Table, duration, median_seconds, one_core, timed, verdict


@one_core()
def against_matrices() -> Table:
    rng = np.random.default_rng(1)
    plane, long = (
        Points(*rng.random((2, 8000, 2)), "sqeuclidean"),
        Points(rng.random((2000, 8)), rng.random((200_000, 8))),
    )
    even = np.ones(8000)
    lazy = peers.time_call(
        lambda: ot.lp.emd2_lazy(plane.rows, plane.cols, even, even, numItermax=10**9, return_matrix=False)
    )
    stored = median_seconds(
        lambda: matchsieve.solve(cdist(plane.rows, plane.cols, "sqeuclidean"), maximize=False), 2
    )
    costs, making = timed(lambda: cdist(long.rows, long.cols))
    peer, timing = peers.fastest_peer(costs, 1, ["scipy", "lapcpp"])
    table = [["Points", "`solve`", "Against", "Ratio", "Target"]]
    for name, points, other, seconds, weight, least in (
        ("8,000 a side, 2-D", plane, "POT's `emd2_lazy`", *lazy, 100),
        ("8,000 a side, 2-D", plane, "`cdist` and our own matrix", stored, None, 1),
        (
            "2,000 against 200,000, 8-D",
            long,
            f"`cdist` and {peer}",
            making + timing.seconds,
            timing.weight,
            1,
        ),
    ):
        assert weight is None or math.isclose(matchsieve.solve(points).weight, weight, rel_tol=1e-6)
        ours = median_seconds(lambda points=points: matchsieve.solve(points))
        table.append(
            [
                name,
                duration(ours),
                f"{other}, {duration(seconds)}",
                f"{seconds / ours:.1f}x",
                verdict(f"{least}x", seconds >= least * ours),
            ]
        )
    return table
