"""Sparse graphs: `solve` against its peers on one core, and a list of candidate pairs from file to proof."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment
from scipy.sparse import csr_array, eye_array, hstack
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

import graph_kinds
import matchsieve
import peers
from flows import by_or_tools
from measuring import BIN, Table, duration, median_seconds, megabytes, one_core, run_command, verdict

_PAIRS_A_RECORD = 10
_RECORDS_A_GROUP = 100_000


def _peers(graph: csr_array, threshold: int | None) -> dict[str, Callable[[], float]]:
    n, edges = graph.shape[0], graph.tocoo()
    costs = edges.data.astype(np.int64)

    def assignment() -> float:
        solver = SimpleLinearSumAssignment()
        solver.add_arcs_with_cost(edges.row, edges.col, costs)
        assert solver.solve() == solver.OPTIMAL
        return solver.optimal_cost()

    def scipy() -> float:
        whole = graph if threshold is None else hstack((graph, threshold * eye_array(n)), "csr")
        return whole[min_weight_full_bipartite_matching(whole)].sum() - n * (threshold or 0)

    def flow() -> float:
        ones = np.ones(n, np.int64)
        return by_or_tools(edges.row, edges.col, costs - (threshold or 0), (0 * ones, ones), (0 * ones, ones))

    return {"OR-Tools": assignment if threshold is None else flow, "SciPy": scipy}


@one_core()
def against_peers() -> Table:
    table = [["Graph", "Edges", "`solve`", "Fastest peer", "Ratio", "Target"]]
    for kind, n, threshold, least in (
        ("random", 200_000, None, 2),
        ("random", 1_000_000, None, 2),
        ("grades", 200_000, None, 1),
        ("banded", 200_000, None, 1),
        ("components", 200_000, None, 1),
        ("hubs", 200_000, graph_kinds.LARGEST_COST // 2, 1),
    ):
        graph = getattr(graph_kinds, kind)(np.random.default_rng(1), n)
        peer, theirs = peers.fastest_of(_peers(graph, threshold))

        def solve(graph: csr_array = graph, threshold: int | None = threshold) -> matchsieve.Matching:
            return matchsieve.solve(graph, maximize=False, threshold=threshold)

        assert (found := solve()).status == "optimal" and theirs.weight in (None, found.bound)
        ours = median_seconds(solve, 3 if n < 10**6 else 1)
        name = f"`{kind}`, {n:,} a side" + (", with a threshold" if threshold else "")
        ratio = theirs.seconds / ours
        table.append(
            [
                name,
                f"{graph.nnz:,}",
                duration(ours),
                f"{peer}, {duration(theirs.seconds)}",
                f"{ratio:.1f}x",
                verdict(f"{least}x", ratio >= least),
            ]
        )
    return table


def _write_candidates(path: Path, records: int) -> None:
    """Each record has its true partner, with a high score, and others from its neighbourhood."""
    rng, writer = np.random.default_rng(0), None
    scramble = rng.permutation(records)
    for first in range(0, records, _RECORDS_A_GROUP):
        left = np.arange(first, min(first + _RECORDS_A_GROUP, records)).repeat(_PAIRS_A_RECORD)
        steps = rng.integers(1, 20, (len(left) // _PAIRS_A_RECORD, _PAIRS_A_RECORD)) * (
            np.arange(_PAIRS_A_RECORD) > 0
        )
        right = (left + steps.cumsum(axis=1).ravel()) % records
        ids = [
            pc.binary_join_element_wise(prefix, pa.array(scramble[side]).cast(pa.string()), "")
            for prefix, side in (("census-", left), ("clinic-", right))
        ]
        table = pa.table(
            {"left": ids[0], "right": ids[1], "score": rng.random(len(left)) * 0.7 + 0.3 * (left == right)}
        )
        writer = writer or pq.ParquetWriter(path, table.schema)
        writer.write_table(table)
    assert writer is not None
    writer.close()


def linkage() -> Table:
    table = [["Candidate pairs", "`import`", "`run --threshold 0.5`", "`verify`", "Target"]]
    for pairs in 4_500_000, 45_000_000:
        with tempfile.TemporaryDirectory() as scratch:
            file, source, output = (Path(scratch, name) for name in ("pairs.parquet", "in.zarr", "out.zarr"))
            _write_candidates(file, pairs // _PAIRS_A_RECORD)
            cluster = "--workers", 1, "--memory-limit", "4GB"
            ran = [
                run_command(BIN / "matchsieve", *arguments, with_children=True)
                for arguments in (
                    ("import", file, source),
                    ("run", source, output, "--threshold", 0.5, *cluster),
                    ("verify", output, *cluster),
                )
            ]
        met = max(step.peak_bytes for step in ran) <= 4e9
        table.append(
            [
                f"{pairs:,}",
                *(f"{duration(step.seconds)}, {megabytes(step.peak_bytes)}" for step in ran),
                verdict("4 GB", met),
            ]
        )
    return table
