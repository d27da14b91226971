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
from ..errors import IllPosedError
from .condensation import FLUXES, FREE, LEFT, PARTICULAR, RIGHT, Condensed
from .ends import EndCondition

# A problem counts as singular once rounding alone can change a solution by this fraction.
HOPELESS = 1e-3
# The generic load is this much smaller on the ends' fluxes. Where eps vanishes, a flux there has no
# bounded response, and would drown the rest.
END_LOAD = 1e-12

# The two equations of a node, and likewise the two kinds of error that an element can make.
VALUE, FLUX = 0, 1
# An element's two parameters, and among all unknowns those that belong to elements.
MEAN, SLOPE = 0, 1
ELEMENTS = slice(1, -1)
# LAPACK stores a column of the matrix in seven places, with the diagonal entry at this one.
DIAGONAL = 4

_IRREGULAR = frozen(np.sin(np.arange(1.0, 4100) ** 2) + 0.5)
_LAPACK = {"f": (lapack.dgbtrf, lapack.dgbtrs), "c": (lapack.zgbtrf, lapack.zgbtrs)}


class System(NamedTuple):
    """The factorised and solved global system."""

    lu: Array
    pivots: Array
    units: Array  # what the equations for u and for the flux are multiplied by
    sizes: Array  # as in `Condensed`, for all elements
    parameters: Array  # (element, mode), with a 1 for the particular mode


def couple(parts: Sequence[Condensed], ends: Sequence[EndCondition], polish: bool = True) -> System:
    """Set up the global system and solve it.

    `polish` adds a step of iterative refinement. Each equation is then met to an ulp of its own
    terms, which `rounding` assumes.
    """
    ports = series.collect([(part.block, part.ports) for part in parts])
    sizes = series.collect([(part.block, part.sizes) for part in parts])
    # In units of the softest element, pivoting prefers the flux equations. A thin element's slope
    # then comes from its flux, and not from the difference of two nearly equal values.
    scale = 1 / (float(sizes[:, SLOPE].min()) or 1.0)
    free, given = _beyond_the_ends(ends, scale)
    ports = ports.astype(np.result_type(ports, free))
    ports[:, FLUXES] *= scale

    count, band = len(ports), _band(ports, free)
    lu, pivots, zero_pivot = _LAPACK[band.dtype.kind][0](band.T, 2, 2, overwrite_ab=True)
    system = System(lu, pivots, np.array([1.0, scale]), sizes, np.ones((count, 3), band.dtype))
    unknowns, shown, beyond = np.zeros(len(band)), ports[..., PARTICULAR], given
    for again in (True, False) if polish else (False,):
        residual = sum_at_nodes(shown[:, LEFT], shown[:, RIGHT])
        residual[::count] += beyond  # the first and the last node
        unknowns = unknowns - _substitute(system, residual.ravel())
        if zero_pivot or not cmath.isfinite(unknowns.sum()):
            raise IllPosedError(ill_posed_message("it is singular to working precision"))
        system.parameters[:, FREE] = unknowns[ELEMENTS].reshape(-1, 2)
        if again:
            shown = (ports @ system.parameters[..., None])[..., 0]
            beyond = given + free * unknowns[:: len(band) - 1, None]
    return system


def _beyond_the_ends(ends: Sequence[EndCondition], scale: float) -> Array:
    """The ports that the ends show to their nodes: (free or given part, end, u or flux)."""
    free, given = [], []
    for sign, end in zip((1.0, -1.0), ends, strict=True):  # that of u in the node's equation
        if end.flux == 0:
            free.append([0.0, 1.0])
            given.append([sign * end.given / end.value, 0.0])
        else:
            free.append([sign, -sign * scale * end.value / end.flux])
            given.append([0.0, sign * scale * end.given / end.flux])
    return np.array([free, given])


def _band(ports: Array, free: Array) -> Array:
    """The matrix in LAPACK's band storage, a row for each unknown."""
    band = np.zeros((2 * len(ports) + 2, 7), ports.dtype)
    band[0, DIAGONAL : DIAGONAL + 2], band[-1, DIAGONAL - 1 : DIAGONAL + 1] = free
    of_element = band[ELEMENTS].reshape(-1, 2, 7)
    of_element[:, MEAN, DIAGONAL - 1 : DIAGONAL + 3] = ports[..., MEAN]
    of_element[:, SLOPE, DIAGONAL - 2 : DIAGONAL + 2] = ports[..., SLOPE]
    return band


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


def condition(system: System) -> float:
    """The relative change that rounding can cause in the response to a generic load.

    The problem's own load is not used, so a singular problem shows even if that load is
    compatible or zero.
    """
    (response,), (weights,) = probe(system, generic_load(system)[None])
    return amplified_rounding(system, response, weights[:-1] + weights[1:])


def amplified_rounding(system: System, response: Array, weights: Array) -> float:
    """What rounding does to a response at its peak, given each element's weights there."""
    peak = response.max()
    return float(np.vdot(weights, rounding(system, response)) / peak) if peak < np.inf else np.inf


def rounding(system: System, magnitudes: Array) -> Array:
    """Each element's rounding error in u and in the flux, given its parameters' magnitudes."""
    errors = np.empty((len(magnitudes), 2))
    errors[:, VALUE] = magnitudes[:, MEAN] + magnitudes[:, SLOPE]
    errors[:, FLUX] = np.vecdot(system.sizes[:, : magnitudes.shape[1]], magnitudes)
    return errors * (ULP / 2)


def generic_load(system: System) -> Array:
    """A load on each node's two equations that is likely to excite any resonance."""
    load = irregular(system) / system.units
    load[:: len(load) - 1, FLUX] *= END_LOAD
    return load


def irregular(system: System) -> Array:
    """Two numbers per node, mostly positive and without a pattern that could make them cancel."""
    size = len(system.pivots)
    numbers = _IRREGULAR[:size] if size <= _IRREGULAR.size else np.resize(_IRREGULAR, size)
    return numbers.reshape(-1, 2)


def probe(system: System, loads: Array) -> tuple[Array, Array]:
    """For each load (node, equation), the parameters' response and the weights of its peak.

    Both are magnitudes. The weights are the discrete Green's function: how much an error in each
    equation moves the parameter that responded most. That is one step of Hager's norm estimator.
    """
    count = len(loads)
    responses = abs(_substitute(system, (loads * system.units).reshape(count, -1).T).T[:, ELEMENTS])
    peaks = np.zeros((count, len(system.pivots)))
    peaks[:, ELEMENTS][range(count), responses.argmax(axis=1)] = 1.0
    weights = abs(_substitute(system, peaks.T, transposed=True).T)
    return responses.reshape(count, -1, 2), weights.reshape(count, -1, 2) * system.units


def sum_at_nodes(left: Array, right: Array) -> Array:
    """Add what the elements give to their left and their right node."""
    total = np.zeros((len(left) + 1, *left.shape[1:]), left.dtype)
    total[:-1] = left
    total[1:] += right
    return total


def _substitute(system: System, right: Array, transposed: bool = False) -> Array:
    substitute = _LAPACK[system.lu.dtype.kind][1]
    return substitute(system.lu, 2, 2, right, system.pivots, trans=transposed)[0]
