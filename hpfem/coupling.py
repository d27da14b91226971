"""The global system that couples the condensed elements, and how sensitive it is.

Each element has two unknowns. Each inner node has two equations, for the continuity of u and the
balance of the flux, and each end has its condition. That is a band of width five, which LAPACK
factorises with pivoting.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from . import basis, series
from .basis import ULP
from .checks import Array
from .condensation import Condensed
from .data import evaluate
from .errors import IllPosedError
from .problem import Problem, end_conditions
from .quadrature import inner_ends

# A problem counts as singular once rounding alone can change a solution by this fraction.
HOPELESS = 1e-3

_LAPACK = {"f": (lapack.dgbtrf, lapack.dgbtrs), "c": (lapack.zgbtrf, lapack.zgbtrs)}


class System(NamedTuple):
    """The factorised and solved global system."""

    ports: Array  # as in `Condensed`, scaled, and with the end conditions in place
    sizes: Array
    flux_unit: float  # the flux equations are divided by this
    end_weights: list[tuple[float, float]]  # the weights of u and the flux in each end condition
    factors: tuple[Any, Any]
    parameters: Array  # (element, mode), with a 1 for the particular mode


def couple(problem: Problem, parts: Sequence[Condensed]) -> System:
    """Set up the global system and solve it, with one step of iterative refinement."""
    ports = series.collect([(part.block, part.ports) for part in parts])
    sizes = series.collect([(part.block, part.sizes) for part in parts])
    # In units of the softest element, pivoting prefers the flux equations. A thin element's slope
    # then comes from its flux, and not from the difference of two nearly equal values.
    unit = float(sizes[:, :2].max(axis=1).min()) or 1.0
    ends = _end_rows(problem, unit)
    ports = ports * np.array(
        [[[-1.0], [1 / unit]], [[1.0], [1 / unit]]], np.result_type(*ends[0], *ends[1])
    )
    # The left condition takes the place of the first flux equation, the right one that of the
    # last continuity equation.
    (u0, flux0, g0), (u1, flux1, g1) = ends
    ports[0, 0, 1] = flux0 * ports[0, 0, 1] - u0 * ports[0, 0, 0]
    ports[-1, 1, 0] = flux1 * ports[-1, 1, 1] + u1 * ports[-1, 1, 0]
    ports[0, 0, 1, 2] -= g0
    ports[-1, 1, 0, 2] -= g1

    count, flat = len(ports), ports.reshape(-1, 4, 3)
    band = np.zeros((count, 2, 7), ports.dtype)
    band[:, 0, 3:], band[:, 1, 2:6] = flat[..., 0], flat[..., 1]
    factorise, _ = _LAPACK[ports.dtype.kind]
    lu, pivots, zero_pivot = factorise(band.reshape(-1, 7).T, 2, 2, overwrite_ab=True)
    parameters = np.ones((count, 3), ports.dtype)
    weights = [(abs(u0), abs(flux0)), (abs(u1), abs(flux1))]
    system = System(ports, sizes, unit, weights, (lu, pivots), parameters)
    if not zero_pivot:
        parameters[:, :2] = _solve(system, -_sum_at_nodes(flat[..., 2])).reshape(-1, 2)
        residual = _sum_at_nodes((flat @ parameters[..., None])[..., 0])
        parameters[:, :2] -= _solve(system, residual).reshape(-1, 2)
    if zero_pivot or not np.isfinite(parameters).all():
        raise IllPosedError(ill_posed_message("it is singular to working precision"))
    return system


def coefficients(system: System, parts: Sequence[Condensed], degrees: Array) -> Array:
    """The solution as a Legendre series."""
    rows = []
    for block, modes, _, _ in parts:
        shapes = (modes @ system.parameters[block.elements, :, None])[..., 0]
        rows.append((block, shapes @ basis.trial_functions(block.degree)))
    return series.pack(degrees, rows)


def ill_posed_message(evidence: str) -> str:
    """The text of an `IllPosedError`."""
    return (
        f"the problem has no solution, many, or one that double precision cannot determine: "
        f"{evidence}. Check for resonance (d < 0), for a flow that leaves through both ends, and "
        "that the end conditions fix the level of u; damping or other end conditions may help"
    )


def condition(system: System) -> float:
    """The relative change that rounding can cause in the response to a generic load.

    The problem's own load is not used, so a singular problem shows even if that load is
    compatible or zero.
    """
    generic = np.sin(np.arange(1.0, 2 * len(system.ports) + 1) ** 2) + 0.5
    response = abs(_solve(system, generic))
    k = response.argmax()
    if not np.isfinite(response[k]):
        return np.inf
    values, fluxes = rounding(system, (response / response[k]).reshape(-1, 2))
    return float(influence(system, k) @ uncertainty(system, values, fluxes))


def rounding(system: System, magnitudes: Array) -> tuple[Array, Array]:
    """Each element's rounding error in u and in the flux, given the parameters' magnitudes."""
    modes = magnitudes.shape[1]
    values = magnitudes[:, 0] + magnitudes[:, 1]
    return ULP / 2 * values, ULP / 2 * (system.sizes[:, :modes] * magnitudes).sum(axis=1)


def uncertainty(system: System, values: Array, fluxes: Array) -> Array:
    """The error in each equation, from errors in u and in the flux at both ends of each element."""
    return _sum_at_nodes(_port_errors(system, values, fluxes))


def shares(system: System, weights: Array, values: Array, fluxes: Array) -> Array:
    """Each element's part of ``weights @ uncertainty(system, values, fluxes)``."""
    at_nodes = np.concatenate(([0], weights, [0])).reshape(-1, 2)
    local = _port_errors(system, values, fluxes)
    return (local[:, :2] * at_nodes[:-1] + local[:, 2:] * at_nodes[1:]).sum(axis=1)


def _port_errors(system: System, values: Array, fluxes: Array) -> Array:
    local = np.empty((values.size, 4))
    local[:, ::2], local[:, 1::2] = values[:, None], fluxes[:, None] / system.flux_unit
    (u0, flux0), (u1, flux1) = system.end_weights
    local[0, 1] = u0 * local[0, 0] + flux0 * local[0, 1]
    local[-1, 2] = u1 * local[-1, 2] + flux1 * local[-1, 3]
    return local


def most_affected(system: System, errors: Array) -> int:
    """The unknown that responds most to errors in the equations: Hager's choice of a row."""
    return int(abs(_solve(system, errors)).argmax())


def influence(system: System, unknown: Any) -> Array:
    """How much an error in each equation moves one unknown: a row of the inverse, in magnitude."""
    unit = np.zeros(2 * len(system.ports))
    unit[unknown] = 1.0
    return abs(_solve(system, unit, transposed=True))


def _solve(system: System, right: Array, transposed: bool = False) -> Array:
    lu, pivots = system.factors
    _, substitute = _LAPACK[lu.dtype.kind]
    return substitute(lu, 2, 2, right, pivots, trans=transposed)[0]


def _sum_at_nodes(local: Array) -> Array:
    """Add the elements' four entries (left u, left flux, right u, right flux) into the equations."""
    total = np.zeros((len(local) + 1, 2), local.dtype)
    total[:-1] = local[:, :2]
    total[1:] += local[:, 2:]
    return total.ravel()[1:-1]


def _end_rows(problem: Problem, unit: float) -> list[tuple[complex, complex, complex]]:
    """Each end condition as (weight of u, weight of the scaled outward flux, right-hand side)."""
    rows: list[tuple[complex, complex, complex]] = []
    for side, (alpha, beta, g) in enumerate(end_conditions(problem)):
        if beta == 0:
            rows.append((1.0, 0.0, g / alpha))
        else:
            x = inner_ends(*np.array(problem.domain)[:, None])[side]
            scale = (2 * side - 1) * evaluate("eps", problem.eps, x).item() / (beta * unit)
            rows.append((alpha * scale, 1.0, g * scale))
    return rows
