"""Adaptive runs as rows of numbers, and what the notebooks read off them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..bounds import error_bounds
from ..history import History
from ..norms import energy_error

# Rates are fitted once the error has stayed past this share of its whole fall, counted in decades.
PRE_ASYMPTOTIC = 0.25


def tabulate(
    history: History, exact: Callable[[Any, int], Any] | None = None, bounds: bool = False
) -> list[dict[str, Any]]:
    """A row per step, with the energy error if `exact` is given and the bounds if asked for."""
    rows = []
    for n, step in enumerate(history):
        row: dict[str, Any] = {
            "eps": step.solution.problem.eps,
            "step": n,
            "unknowns": step.unknowns,
        }
        row |= {"sqrt_unknowns": step.unknowns**0.5, "mu": step.mu, "estimate": step.estimate}
        if exact is not None:
            error = energy_error(step.solution, exact)
            row |= {"error": error, "efficiency": step.estimate / error}
        if bounds:
            row["lower"], row["upper"] = error_bounds(step.solution)
        rows.append(row)
    return rows


def column(rows: Sequence[dict[str, Any]], name: str, **where: Any) -> Any:
    """One column as an array, of the rows that have the given values."""
    return np.array([row[name] for row in rows if all(row[k] == v for k, v in where.items())])


def convergence(rows: Sequence[dict[str, Any]], name: str, eps: float) -> dict[str, float]:
    """The fit of ``C exp(-c N)`` to the errors for N unknowns, and the order k of ``C N**-k``.

    All are NaN if fewer than four steps are in the asymptotic range.
    """
    unknowns, errors = column(rows, "unknowns", eps=eps), column(rows, name, eps=eps)
    threshold = errors.max() * (errors.min() / errors.max()) ** PRE_ASYMPTOTIC
    start = np.flatnonzero(errors >= threshold)[-1] + 1
    if errors.size - start < 4:
        return {"rate c": np.nan, "R^2": np.nan, "order k": np.nan}
    x, y = unknowns[start:], np.log(errors[start:])
    rate, order = (-np.polyfit(across, y, 1)[0] for across in (x, np.log(x)))
    return {"rate c": rate, "R^2": np.corrcoef(x, y)[0, 1] ** 2, "order k": order}


def ranges(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each result among rows of measured constants: the cases, and the range of C."""
    found = {
        name: column(rows, "C", result=name) for name in dict.fromkeys(r["result"] for r in rows)
    }
    return [
        {
            "result": name,
            "cases": c.size,
            "least C": round(c.min(), 2),
            "largest C": round(c.max(), 2),
        }
        for name, c in found.items()
    ]
