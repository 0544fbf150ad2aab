"""How many ordinary matrices, saved as CSV, the reader stops at. None holds anything but weights."""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from matchsieve.importing.reading import Reading
from matchsieve.importing.settings import Settings
from matchsieve_workers.errors import InputError

COUNT = 10_000
PEOPLE = re.findall(
    r"\w+", "Ada Bo Cem Dee Eve Femi Gus Hal Ines Jo Kai Lena Max Nia Omar Pia Raj Sam Tao Uma"
)
PLACES = re.findall(
    r"\w+", "Bergen Cork Derby Essen Faro Ghent Hull Izmir Jena Kiel Lyon Metz Nice Oslo Pisa Riga Sion Turku"
)
LABELS = ("names", "numbered names", "header only", "none")


def random_weights(rng: np.random.Generator) -> np.ndarray:
    shape = rng.integers(2, 7, 2) if rng.random() < 0.6 else rng.integers(3, 19, 2)
    rows, cols = (rng.random((side, 2)) for side in shape)
    kinds = [
        *(
            rng.integers(low, high, shape)
            for low, high in ((0, 2), (1, 6), (0, 10), (1, 21), (1, 100), (0, 1000))
        ),
        rng.integers(1, 10, shape) * 10,
        rng.integers(-50, 50, shape),
        rng.random(shape).argsort() + 1,
        rng.random(shape).round(2),
        rng.lognormal(3, 1, shape).round(1),
        np.rint(100 * np.linalg.norm(rows[:, None] - cols, axis=2)),
        np.rint(np.outer(1 + rows[:, 0], 5 + 40 * cols[:, 0]) + rng.normal(0, 2, shape)),
    ]
    weights = kinds[rng.integers(len(kinds))].astype(float)
    weights[rng.random(shape) < (0.1 if rng.random() < 0.2 else 0)] = np.nan
    return weights


def random_tables(count: int) -> Iterator[tuple[str, str]]:
    """The kind of labels, and the text."""
    rng = np.random.default_rng(0)
    for index in range(count):
        weights, kind = random_weights(rng), LABELS[index % len(LABELS)]
        rows, cols = rng.permutation(PEOPLE), rng.permutation(PLACES)
        if kind == "numbered names":
            rows, cols = ([f"{word} {k + 1}" for k in range(len(PEOPLE))] for word in ("Van", "Job"))
        lines = [["" if np.isnan(cell) else f"{cell:g}" for cell in line] for line in weights]
        if kind != "none":
            lines.insert(0, list(cols[: weights.shape[1]]))
        if kind in LABELS[:2]:
            labels = [rng.choice(["", "name"]), *rows]
            lines = [[label, *line] for label, line in zip(labels, lines, strict=False)]
        yield kind, "".join(f"{','.join(line)}\n" for line in lines)


def stop_at(text: str, path: Path) -> str | None:
    path.write_text(text)
    try:
        list(Reading([str(path)], Settings(), []).instances(lambda _: None))
    except InputError as error:
        return str(error)
    return None


def stops() -> list[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        stopped = Counter(kind for kind, text in random_tables(COUNT) if stop_at(text, Path(folder, "m.csv")))
    lines = [[kind, f"{COUNT // len(LABELS):,}", f"{stopped[kind]:,}"] for kind in LABELS]
    return [["Labels", "Matrices", "Stopped for an option"], *lines]
