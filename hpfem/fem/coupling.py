"""The global system that couples the condensed elements, and how sensitive it is.

Each node has two equations: the continuity of u and the balance of the flux. Each element has two
unknowns, and each end one more: whichever of u and the flux its condition leaves free. That is a
band of width five, which LAPACK factorises with pivoting.
"""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..base import basis, series
from ..base.basis import ULP
from ..base.checks import Array, frozen
from ..base.functions import evaluate
from ..base.intervals import inner_ends
from ..errors import IllPosedError
from ..problem import Problem, end_conditions
from .condensation import Condensed

# A problem counts as singular once rounding alone can change a solution by this fraction.
HOPELESS = 1e-3
# The generic load is this much smaller on the ends' fluxes. Where eps vanishes, a flux there has no
# bounded response, and would drown the rest.
END_LOAD = 1e-12

_IRREGULAR = frozen(np.sin(np.arange(1.0, 4100) ** 2) + 0.5)
_LAPACK = {"f": (lapack.dgbtrf, lapack.dgbtrs), "c": (lapack.zgbtrf, lapack.zgbtrs)}


class System(NamedTuple):
    """The factorised and solved global system."""

    lu: Array
    pivots: Array
    units: Array  # what the equations for u and for the flux are multiplied by
    sizes: Array  # as in `Condensed`, for all elements
    parameters: Array  # (element, mode), with a 1 for the particular mode


def couple(problem: Problem, parts: Sequence[Condensed], polish: bool = True) -> System:
    """Set up the global system and solve it.

    `polish` adds a step of iterative refinement. Each equation is then met to an ulp of its own
    terms, which `rounding` assumes.
    """
    ports = series.collect([(part.block, part.ports) for part in parts])
    sizes = series.collect([(part.block, part.sizes) for part in parts])
    # In units of the softest element, pivoting prefers the flux equations. A thin element's slope
    # then comes from its flux, and not from the difference of two nearly equal values.
    scale = 1 / (float(sizes[:, 1].min()) or 1.0)
    ends = _end_ports(problem, scale)
    ports = ports * np.array([[1.0], [scale], [1.0], [scale]], ends.dtype)

    count, dtype = len(ports), ports.dtype
    band = np.zeros((2 * count + 2, 7), dtype)  # row j holds column j, with the diagonal at 4
    band[0, 4:6], band[-1, 3:5] = ends[0, 0], ends[1, 0]
    band[1:-1:2, 3:], band[2:-1:2, 2:6] = ports[..., 0], ports[..., 1]
    lu, pivots, zero_pivot = _LAPACK[dtype.kind][0](band.T, 2, 2, overwrite_ab=True)
    system = System(lu, pivots, np.array([1.0, scale]), sizes, np.empty((count, 3), dtype))
    x, local, beyond = np.zeros(len(band)), ports[..., 2], ends[:, 1]
    system.parameters[:, 2] = 1
    for again in (True, False) if polish else (False,):
        residual = _sum_at_nodes(local[:, :2], local[:, 2:])
        residual[::count] += beyond
        x = x - _solve(system, residual)
        if zero_pivot or not cmath.isfinite(x.sum()):
            raise IllPosedError(ill_posed_message("it is singular to working precision"))
        system.parameters[:, :2] = x[1:-1].reshape(-1, 2)
        if again:
            local = (ports @ system.parameters[..., None])[..., 0]
            beyond = beyond + ends[:, 0] * x[:: 2 * count + 1, None]
    return system


def _end_ports(problem: Problem, scale: float) -> Array:
    """What lies beyond each end, as an element's port: (end, free or given part, u or flux)."""
    ports = []
    for side, (alpha, beta, g) in enumerate(end_conditions(problem)):
        sign = 1.0 - 2 * side  # the sign of u in a node's equation; the flux has the other
        if beta == 0:
            ports.append([[0.0, 1.0], [sign * g / alpha, 0.0]])
        else:
            flux = sign * scale * _diffusion_at_end(problem, side) / beta
            ports.append([[sign, -flux * alpha], [0.0, flux * g]])
    return np.array(ports)


def _diffusion_at_end(problem: Problem, side: int) -> float:
    """The limit of eps, extrapolated from just inside, since it may have no value at the end."""
    a, b = np.array(problem.domain)[:, None]
    end, near = problem.domain[side], inner_ends(a, b)[side].item()
    eps = evaluate("eps", problem.eps, np.array([near, near + (near - end)]))
    return max(float(eps[0] + (eps[0] - eps[1])), 0.0)


def coefficients(system: System, parts: Sequence[Condensed], degrees: Array) -> Array:
    """The solution as a Legendre series."""
    rows = []
    for block, modes, _, _ in parts:
        shapes = (modes @ system.parameters.take(block.elements, axis=0)[..., None])[..., 0]
        rows.append((block, shapes.dot(basis.trial_functions(block.degree))))
    return series.pack(degrees, rows)


def ill_posed_message(evidence: str) -> str:
    """The text of an `IllPosedError`."""
    return (
        "the problem has no solution, many, or one that double precision cannot determine: "
        f"{evidence}. Check for resonance (d < 0), for a flow that leaves through both ends, and "
        "that the end conditions fix the level of u; damping or other end conditions may help"
    )


def condition(system: System) -> tuple[float, Array]:
    """The relative change that rounding can cause in the response to a generic load.

    The problem's own load is not used, so a singular problem shows even if that load is
    compatible or zero. Also returns the `influence` on the place where that response peaks.
    """
    load = _irregular(len(system.pivots)).copy()
    load[1 :: load.size - 2] *= END_LOAD
    response, peak, weights = _probe(system, load)
    if not response[peak] < np.inf:
        return np.inf, weights
    errors = rounding(system, response.reshape(-1, 2))
    return float(np.vdot(weights, errors) / response[peak]), weights


def rounding(system: System, magnitudes: Array) -> Array:
    """Each element's rounding error in u and in the flux, given its parameters' magnitudes."""
    errors = np.empty((len(magnitudes), 2))
    errors[:, 0] = magnitudes[:, 0] + magnitudes[:, 1]
    errors[:, 1] = np.vecdot(system.sizes[:, : magnitudes.shape[1]], magnitudes)
    return errors * (ULP / 2)


def influence(system: System, errors: Array) -> Array:
    """How much each element's errors in u and in the flux move the solution where it moves most.

    That place is chosen from the response to `errors`, as in one step of Hager's norm estimator.
    """
    scaled = errors * system.units
    return _probe(system, _sum_at_nodes(scaled, scaled).ravel() * _irregular(len(system.pivots)))[2]


def _irregular(size: int) -> Array:
    """Numbers without a pattern, mostly positive, so that no symmetry makes them cancel."""
    return _IRREGULAR[:size] if size <= _IRREGULAR.size else np.resize(_IRREGULAR, size)


def _probe(system: System, load: Array) -> tuple[Array, int, Array]:
    """The parameters' response to a load, its peak, and the peak's row of the inverse.

    All are magnitudes, and the row is summed over each element's two nodes.
    """
    response = abs(_solve(system, load)[1:-1])
    peak, unit = int(response.argmax()), np.zeros(load.size)
    unit[peak + 1] = 1.0
    row = abs(_solve(system, unit, transposed=True)).reshape(-1, 2)
    return response, peak, (row[:-1] + row[1:]) * system.units


def _solve(system: System, right: Array, transposed: bool = False) -> Array:
    substitute = _LAPACK[system.lu.dtype.kind][1]
    return substitute(system.lu, 2, 2, right.ravel(), system.pivots, trans=transposed)[0]


def _sum_at_nodes(left: Array, right: Array) -> Array:
    """Add what the elements give to the two equations at their left and their right node."""
    total = np.zeros((len(left) + 1, 2), left.dtype)
    total[:-1] = left
    total[1:] += right
    return total
