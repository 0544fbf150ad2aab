import numpy as np
import pytest

import matchsieve
from matchsieve.datasets.families import make_matrix
from matchsieve_workers.options import Options
from oracles import assert_answer, by_scipy
from random_cases import Chunked
from sieving import solve_matrix

WEIGHTS = make_matrix("uniform", 1000)


@pytest.mark.parametrize(("k", "published"), [(5, 0.9691), (20, 0.9916), (50, 0.9977)])
def test_the_papers_figures(k, published):
    samples = [matchsieve.solve(WEIGHTS, method="sample", k=k, seed=seed) for seed in range(4)]
    optimum = matchsieve.solve(WEIGHTS).weight
    assert np.mean([sample.weight for sample in samples]) / optimum == pytest.approx(published, abs=0.003)
    assert np.median([sample.edges for sample in samples]) == pytest.approx(1000 * np.log2(1000), rel=0.05)
    assert all(sample.status == "feasible" and sample.bound >= optimum for sample in samples)


def test_quality_rises_with_any_k():
    weights = [matchsieve.solve(WEIGHTS, method="sample", k=k).weight for k in (1, 1.5, 2, 7.25)]
    assert weights == sorted(set(weights))


@pytest.mark.parametrize("shape", [(300, 300), (330, 200)])
def test_the_seed_alone_decides_the_sample(shape):
    weights = make_matrix("euclid", *shape)
    whole = matchsieve.solve(weights, method="sample", k=5, seed=3)
    for chunks in (7, 300), (64, 19):
        chunked = solve_matrix(Chunked(weights, chunks), Options(method="sample", k=5, seed=3))
        assert (chunked.edges, chunked.cols.tolist()) == (whole.edges, whole.cols.tolist())
    assert matchsieve.solve(weights, method="sample", k=5, seed=4).cols.tolist() != whole.cols.tolist()


@pytest.mark.parametrize(("scale", "offset"), [(1000, -5000), (-1, 1), (-1e300, 0), (1e-300, 0)])
def test_any_range_and_either_direction(scale, offset):
    matching = matchsieve.solve(WEIGHTS * scale + offset, method="sample", maximize=scale > 0)
    assert WEIGHTS[matching.rows, matching.cols].mean() > 0.993


def test_a_sample_without_a_full_matching_is_repaired():
    weights = WEIGHTS[:300, :300].copy()
    weights[:20] *= 0.1
    matching = matchsieve.solve(weights, method="sample")
    assert_answer(weights, matching, by_scipy(weights), proven=False)
    assert "repaired" in matching.message
