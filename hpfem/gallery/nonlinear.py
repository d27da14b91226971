"""Problems 19 to 30 of Cash and Mazzia's test set (see docs/sources.md), the nonlinear ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import exp, pi, sin, sinh, sqrt

from ..problem import Problem

# The end values of problems 25 to 30, which share the equation ``eps u'' + u u' - u = 0``.
SHOCK_ENDS = {
    25: (-1 / 3, 1 / 3),
    26: (1, -1 / 3),
    27: (1, 1 / 3),
    28: (1, 3 / 2),
    29: (0, 3 / 2),
    30: (-7 / 6, 3 / 2),
}


def problem(number: int, eps: float) -> tuple[Problem, Callable[[Any], Any] | None]:
    """A problem, and its solution if there is a formula for it."""

    def corner(x: Any) -> Any:
        z = (np.asarray(x, float) - 0.745) / eps
        return 1 + eps * (np.logaddexp(z, -z) - np.log(2))

    def layer(x: Any) -> Any:
        return exp(-np.asarray(x, float) / sqrt(eps))

    def load(x: Any) -> Any:
        return layer(2 * x)

    def nozzle(x: Any, u: Any, du: Any) -> Any:
        """The set's equation over u, so that its first terms are ``(eps (1 + x**2) u')'``."""
        return (1.2 - 1 / u**2) * du - 2 * x / (1 + x**2) * (1 / u - 0.2 * u)

    table: dict[int, dict[str, Any]] = {
        19: {"g": lambda x, u, du: pi / 2 * sin(pi * x / 2) * exp(2 * u) - exp(u) * du},
        20: {"g": lambda x, u, du: -(du**2), "f": -1, "left": corner(0), "right": corner(1)},
        21: {"g": lambda x, u, du: u**2, "d": 1, "f": load, "left": 1, "right": layer(1)},
        22: {"g": lambda x, u, du: -(u**2), "b": -1, "right": 0.5},
        23: {"eps": 1, "g": lambda x, u, du: eps * sinh(eps * u), "right": 1},
        24: {"eps": lambda x: eps * (1 + x**2), "g": nozzle, "left": 0.9129, "right": 0.375},
    }
    for n, (left, right) in SHOCK_ENDS.items():
        table[n] = {"g": lambda x, u, du: -u * du, "d": 1, "left": left, "right": right}
    exact = {20: corner, 21: layer}.get(number)
    return Problem(domain=(0, 1), **({"eps": eps} | table[number])), exact
