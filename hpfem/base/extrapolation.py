"""The limit of a sequence that converges like a sum of geometric ones."""

from typing import Any

import numpy as np

from .checks import Array


def aitken(values: Array) -> Array:
    """The limit that each three terms along the first axis suggest; exact for ``c + q**n``."""
    steps = np.diff(values, axis=0)
    with np.errstate(all="ignore"):
        correction = steps[:-1] * (steps[:-1] / np.diff(steps, axis=0))
    return values[:-2] - np.where(steps[:-1] == 0, 0, correction)


def limit(values: Array) -> tuple[Any, float]:
    """The limit and its uncertainty, from at least four terms with the closest one first.

    Aitken's step is repeated, and the round whose first two results agree best is believed.
    """
    best, gap = values[0], np.inf
    while (values := aitken(values)).size >= 2:
        if abs(values[0] - values[1]) < gap:
            best, gap = values[0], abs(values[0] - values[1])
    return best, float(gap)
