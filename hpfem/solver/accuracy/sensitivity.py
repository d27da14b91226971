"""How errors spread through the discrete Green's function, and whether that can be believed."""

from typing import Any, NamedTuple

import numpy as np

from ...base.basis import ULP
from ...base.checks import Array
from ...fem import coupling
from ...fem.coupling import FLUX
from ..discrete.linear import Discrete, mode_tails

# A singular problem looks better conditioned on a mesh that does not resolve its Green's function.
# So a condition above the first number is in doubt if that function is unsure by the second.
SUSPICIOUS, UNSURE = 1e-12, 0.05

# The three loads with which the system is probed.
_GENERIC, _ERRORS, _IMBALANCE = range(3)


class Green(NamedTuple):
    """What moves the solution at the place where it moves most."""

    weights: Array  # (element, kind): of an error in u and in the flux
    at_inflow: Array | float  # per element: of the residual at the inflow end, if it is upwinded
    of_nodes: Array  # per node: the weight of its flux
    response: float  # the change that the imbalance at the nodes calls for
    condition: float  # as in `coupling.condition`
    growth: float  # how much the flow amplifies a flux, in ulps
    settled: bool  # whether those two can be believed


def green(found: Discrete, errors: Array, imbalance: Array) -> Green:
    """Probe the system with a generic load, with the elements' errors, and with the imbalance."""
    system, scales = found.system, found.scales
    left, right = _reach(found)
    loads = np.array(
        (
            coupling.generic_load(system),
            coupling.sum_at_nodes(errors * left, errors * right) * coupling.irregular(system),
            imbalance,
        )
    )
    passed_on = coupling.sum_at_nodes(scales.passed_on, scales.passed_on)
    loads[_IMBALANCE, :, FLUX] *= np.minimum(passed_on, 1)
    responses, at_nodes = coupling.probe(system, loads)
    weights = at_nodes[:_IMBALANCE, :-1] * left + at_nodes[:_IMBALANCE, 1:] * right
    of_nodes = np.maximum(at_nodes[_GENERIC, :, FLUX], at_nodes[_ERRORS, :, FLUX])
    at_inflow: Array | float = 0.0
    if found.flow is not None:
        upstream = np.where(found.flow > 0, of_nodes[:-1], of_nodes[1:]) * scales.diffusion
        at_inflow = np.where(found.flow, upstream / scales.convection, 0)
    largest = weights.max(axis=0)  # before `_condition` changes them
    response = 2 * float(responses[_IMBALANCE].max())
    condition, growth, settled = _condition(found, responses[_GENERIC], weights[_GENERIC])
    return Green(largest, at_inflow, of_nodes, response, condition, growth, settled)


def _reach(found: Discrete) -> Any:
    """How much of an element's errors its left and its right node feel.

    Against the flow, an error in the flux reaches one decay length only.
    """
    scales, grid = found.scales, found.grid
    if found.flow is None:
        return 1.0, 1.0
    peclet = scales.convection * grid.mesh.widths / scales.diffusion
    reach = np.ones((2, peclet.size, 2))
    reach[..., FLUX] = np.where([found.flow > 0, found.flow < 0], 2 * grid.degree / peclet, 1)
    return reach


def _condition(found: Discrete, response: Array, weights: Array) -> tuple[float, float, bool]:
    """The condition, the growth, and whether the mesh resolves the Green's function behind them.

    Against a flow that function can grow exponentially, at no cost in rounding. It is the mesh that
    then limits the growth, so growth is in doubt like a large condition. The `weights` of the
    singular elements are set to 0 in place.
    """
    if rough := found.grid.singular_elements:  # their rounding falls with their length
        weights[rough] = 0
    condition = coupling.amplified_rounding(found.system, response, weights)
    growth = ULP * float((weights[:, FLUX] * found.scales.convection).max())
    if max(condition, growth) < SUSPICIOUS:
        return condition, growth, True
    if min(condition, growth) >= SUSPICIOUS:  # shorter elements may then have far less rounding
        return condition, growth, False
    defects = np.vecdot(mode_tails(found) ** 2, response) * found.scales.stiffness
    return condition, growth, bool(weights[:, FLUX] @ defects < UNSURE * response.max())
