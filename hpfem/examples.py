"""Named problems: the paper's two examples and the Cash-Mazzia gallery."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .base import checks
from .gallery import cash_mazzia
from .problem import Problem

__all__ = ["cash_mazzia", "example1", "example1_exact", "example2"]


def example1(eps: float = 1e-4) -> Problem:
    """``-eps u'' + u = 1`` on (-1, 1) with zero ends: a layer of width sqrt(eps) at each end."""
    return Problem(eps=checks.positive("eps", eps), d=1, f=1, domain=(-1, 1))


def example1_exact(eps: float = 1e-4) -> Callable[..., Any]:
    """The solution ``1 - cosh(x / s) / cosh(1 / s)``, s = sqrt(eps), as ``exact(x, nu=0)``.

    It is written with decaying exponentials, which cannot overflow.
    """
    s = np.sqrt(checks.positive("eps", eps))

    def exact(x: Any, nu: int = 0) -> Any:
        x = np.asarray(x, float)
        if nu == 0:
            return np.expm1((x - 1) / s) * np.expm1(-(x + 1) / s) / (1 + np.exp(-2 / s))
        layers = np.exp((x - 1) / s) + (-1) ** nu * np.exp(-(x + 1) / s)
        return -layers / (s**nu * (1 + np.exp(-2 / s)))

    return exact


def example2(eps: float = 1e-4) -> Problem:
    """``-eps u'' + x u = 1`` on (-1, 1) with zero ends: waves for x < 0, a layer at x = 1."""
    return Problem(eps=checks.positive("eps", eps), d=_identity, f=1, domain=(-1, 1))


def _identity(x: Any) -> Any:
    """The coefficient of Example 2. Unlike a lambda, it survives plain pickling."""
    return x
