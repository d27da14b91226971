"""The one place that calls the user's functions and checks what comes back."""

import reprlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from . import checks
from .basis import ULP
from .checks import Array

Data = complex | Callable[[Any], Any]


def checked(name: str, datum: Any, domain: tuple[float, float]) -> Data:
    """A coefficient as a number or a function, or an error that says how to make it one."""
    if callable(datum):
        _check_range(name, datum, domain)
        return datum
    if isinstance(datum, (list, tuple)) or getattr(datum, "ndim", 0) > 0:
        raise TypeError(
            f"{name} must be a number or a function of x, not an array. Wrap tabulated values "
            f"with their positions: {name}=scipy.interpolate.CubicSpline(x, values), or "
            "make_interp_spline(x, values, k=1) for straight lines between them"
        )
    try:
        return checks.positive(name, datum) if name == "eps" else checks.number(name, datum)
    except TypeError as error:
        raise TypeError(f"{error}; a function of x is allowed too") from None


def inner_knots(datum: Any, domain: tuple[float, float]) -> Array:
    """The knots of a SciPy interpolant that lie inside the domain; none for anything else."""
    points, slack = _knots(datum), _slack(domain)
    return points[(points > domain[0] + slack) & (points < domain[1] - slack)]


def _knots(datum: Any) -> Array:
    if not any(kind.__module__.startswith("scipy.interpolate") for kind in type(datum).__mro__):
        return np.empty(0)
    if hasattr(datum, "get_knots"):
        return datum.get_knots()
    return np.asarray(getattr(datum, "t", getattr(datum, "x", ())), float).ravel()


def _slack(domain: tuple[float, float]) -> float:
    return 64 * ULP * max(map(abs, domain))  # tables made by arange end a few ulps off


def _check_range(name: str, datum: Any, domain: tuple[float, float]) -> None:
    points, (a, b), slack = _knots(datum), domain, _slack(domain)
    if points.size and (points.min() > a + slack or points.max() < b - slack):
        warnings.warn(
            f"{name} is tabulated on ({points.min():g}, {points.max():g}) only and will be "
            f"extrapolated to the domain ({a:g}, {b:g}); extend the table or shorten the domain",
            stacklevel=5,
        )


def evaluate(name: str, datum: Data, x: Array) -> Array:
    """Finite values at x. A function is tried on the whole array, then point by point."""
    if not callable(datum):
        return np.full(x.shape, datum)
    with np.errstate(all="ignore"):
        try:
            values = np.asarray(datum(x.flatten()))
        except Exception:  # what a function of one float raises on an array is up to it
            values = np.empty(0)
        if values.shape != (x.size,) or values.dtype.kind not in "biufc":
            values = _point_by_point(name, datum, x.ravel().tolist())
    if values.dtype.kind == "c" and not values.imag.any():
        values = values.real
    values = values.astype(complex if values.dtype.kind == "c" else float, copy=False)
    values = values.reshape(x.shape)
    if not (finite := np.isfinite(values)).all():
        raise ValueError(_not_finite(name, f"is {values[~finite][0]}", x[~finite][0]))
    if name == "eps":
        if values.dtype.kind == "c":
            raise TypeError("eps must be real; only b, d, f and the end data may be complex")
        if (negative := values < 0).any():
            raise ValueError(
                f"eps must be positive, but is {values[negative][0]:g} at x = {x[negative][0]:.9g}"
            )
    return values


def _point_by_point(name: str, function: Callable[[float], Any], points: list[float]) -> Array:
    results: list[Any] = []
    try:
        results.extend(map(function, points))
    except (ArithmeticError, ValueError) as error:
        raise ValueError(_not_finite(name, f"raised {error!r}", points[len(results)])) from error
    except TypeError as error:
        raise TypeError(f"{name} must take one float and return a number: {error}") from error
    try:
        values = np.array(results).reshape(len(points))
        if values.dtype.kind not in "biufc":  # mpmath's numbers, say
            values = np.array([complex(result + 0) for result in results])
    except (TypeError, ValueError):
        odd = next((r for r in results if not isinstance(r, (int, float, complex))), results[0])
        raise TypeError(
            f"{name} must return one number for each x, got {reprlib.repr(odd)}"
        ) from None
    return values


def _not_finite(name: str, what: str, x: float) -> str:
    return (
        f"{name} {what} at x = {x:.9g}, but must give a finite number for each x in the domain; "
        "if that is an isolated singular point, list it in breakpoints"
    )
