"""A benchmark's typical figures, from several runs."""

from collections.abc import Callable
from numbers import Real
from statistics import median_low
from typing import Any


def typical(measure: Callable[[], dict[str, Any]], runs: int) -> dict[str, Any]:
    """The median of each number, with its least and greatest under `range`.

    So a ratio is the median of the runs' ratios. It is one run's own value, so a flag or a count
    keeps its type. What is no number is the last run's.
    """
    found = [measure() for _ in range(runs)]
    keys = [key for key, value in found[-1].items() if isinstance(value, Real)]
    values = {key: [figures[key] for figures in found] for key in keys}
    return {
        **found[-1],
        **{key: median_low(each) for key, each in values.items()},
        "range": {key: (min(each), max(each)) for key, each in values.items()},
    }
