"""Numbers as the report words them."""

import math

_TIME_UNITS = (("h", 3600.0), ("min", 60.0), ("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))
_COUNT_UNITS = (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3), ("", 1.0))
_LONGEST_CELL = 400
_ABSENT = "\N{EN DASH}"


def count(value: float) -> str:
    return f"{value:,.0f}"


def counted(value: int, noun: str) -> str:
    return f"{value:,} {noun}{'' if value == 1 else 's'}"


def short_count(value: float) -> str:
    return "".join(_scaled(value, _COUNT_UNITS))


def duration(seconds: float) -> str:
    return " ".join(_scaled(seconds, _TIME_UNITS)) if seconds else "0 s"


def percent(fraction: float) -> str:
    return f"{_three_figures(100 * fraction):,g}%" if math.isfinite(fraction) else _ABSENT


def share(fraction: float) -> str:
    """A few failures among many must not round to none, nor the rest to all."""
    if 0 < fraction < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < fraction < 1 else percent(round(fraction, 3))


def number(value: float) -> str:
    return f"{value:,.7g}" if math.isfinite(value) else _ABSENT


def exact(value: float) -> str:
    return f"{value:,.12g}" if math.isfinite(value) else _ABSENT


def decimals(value: float) -> str:
    return f"{value:z.3f}".replace("-", "\N{MINUS SIGN}") if math.isfinite(value) else _ABSENT


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}".removesuffix(".00") if 1e4 <= abs(value) < 1e15 else number(value)
    text = "" if value is None else str(value)
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}\N{HORIZONTAL ELLIPSIS}"


def _scaled(value: float, units: tuple[tuple[str, float], ...]) -> tuple[str, str]:
    name, size = next((unit for unit in units if _three_figures(value) >= unit[1]), units[-1])
    return f"{_three_figures(value / size):,g}", name


def _three_figures(value: float) -> float:
    return float(f"{value:.3g}")
