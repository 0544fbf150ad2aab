"""Reproduce the table of Etzold's paper, and put both side by side in docs/methods.md."""

import sys

import numpy as np

import matchsieve
from matchsieve.datasets.families import make_matrix
from measuring import publish

SEEDS = range(5)
EXPONENTS = (5, 10, 20, 30, 40, 50)
PUBLISHED = {
    1000: (0.9691, 0.9845, 0.9916, 0.9952, 0.9967, 0.9977),
    2000: (0.9720, 0.9852, 0.9920, 0.9952, 0.9965, 0.9974),
    3000: (0.9732, 0.9849, 0.9924, 0.9951, 0.9964, 0.9973),
    4000: (0.9746, 0.9863, 0.9939, 0.9953, 0.9965, 0.9973),
    5000: (0.9753, 0.9865, 0.9930, 0.9954, 0.9966, 0.9973),
    6000: (0.9757, 0.9868, 0.9931, 0.9954, 0.9966, 0.9973),
}


def measure(n: int, seed: int) -> list[tuple[float, float]]:
    """For each exponent: weight over the optimum, and edges over n log2 n."""
    weights = make_matrix("uniform", n, seed=seed)
    optimum = matchsieve.solve(weights).weight
    samples = (matchsieve.solve(weights, method="sample", k=k, seed=seed) for k in EXPONENTS)
    return [(sample.weight / optimum, sample.edges / (n * np.log2(n))) for sample in samples]


def main() -> None:
    table = [["n", *(f"k = {k}" for k in EXPONENTS), "Largest difference", "Edges over n log2 n"]]
    agrees = True
    for n, published in PUBLISHED.items():
        ratios, edges = np.mean([measure(n, seed) for seed in SEEDS], axis=0).T
        difference = np.abs(ratios - published).max()
        agrees &= difference <= 0.003 and np.abs(edges - 1).max() <= 0.05
        cells = (f"{ours:.4f} ({theirs:.4f})" for ours, theirs in zip(ratios, published, strict=True))
        table.append([str(n), *cells, f"{difference:.4f}", f"{edges.min():.3f} to {edges.max():.3f}"])
    publish("methods.md", "paper", table)
    if not agrees:
        sys.exit("A ratio is over 0.003 from the paper's, or the edges over 5% from n log2 n.")


if __name__ == "__main__":
    main()
