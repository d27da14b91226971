"""The values of g, k and an end's function at a state for which they may have none."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...base import functions
from ...base.checks import Array
from ...base.reductions import every
from ...errors import SolveError
from ...problem import Problem

# A polynomial may stray just outside the range in which g or k is defined, as u**1.5 is not below
# 0. It is moved back by the least of these shares of the tolerance that helps.
NUDGES = np.outer([1e-9, 1e-6, 1e-3, 1], [1, -1]).ravel()


class UndefinedError(SolveError):
    """Newton's method cannot go on from an iterate, most often since a term has no value there."""


def real(name: str, function: Callable[..., Any], *arguments: Array) -> Array:
    """The values of g, k or an end's function, NaN where they are complex or k is negative."""
    values = functions.call(name, function, *arguments)[0]
    if values.dtype.kind == "c":
        values = np.where(values.imag == 0, values.real, np.nan)
    return np.where(values >= 0, values, np.nan) if name == "k" else values


def k_and_g(
    problem: Problem, x: Array, u: Array, du: Array, slack: float
) -> tuple[Any, Any, Array]:
    """k and g, and the u at which they were taken, which is within `slack` of the given one."""
    k: Any = problem.k
    g: Any = problem.g or 0.0
    if callable(k):
        k, u = nudged("k", k, slack, x, u)
    if callable(g):
        g, u = nudged("g", g, slack, x, u, du)
    return k, g, u


def nudged(
    name: str, function: Callable[..., Any], slack: float, x: Array, u: Array, *du: Array
) -> tuple[Array, Array]:
    """The values of k or g, and the u at which they were taken."""
    values, moved = real(name, function, x, u, *du), u
    if every(np.isfinite(values)):
        return values, moved
    for nudge in NUDGES:
        if np.isinf(values).any():  # an overflow or a pole, which no nudge is to hide
            break
        bad = np.isnan(values)
        values, moved = values.copy(), np.where(bad, u + nudge * slack, moved)
        values[bad] = real(name, function, x[bad], moved[bad], *(slope[bad] for slope in du))
        if np.isfinite(values).all():
            return values, moved
    first_bad = np.isfinite(values).argmin()
    arguments = ", ".join(f"{array.flat[first_bad]:.6g}" for array in (x, u, *du))
    kind = "positive" if name == "k" else "finite"
    raise UndefinedError(f"{name}({arguments}) is not a {kind} real number")
