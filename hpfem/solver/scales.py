"""How strong diffusion, convection and reaction are on each element."""

from typing import Any, NamedTuple

import numpy as np

from ..base.checks import Array
from ..fem.layers import STIFF
from .sampling import Coefficients, Grid


class Scales(NamedTuple):
    """The fields have an entry per element, or per element and end. Some may be one number."""

    diffusion: Array  # the least |eps|; at a singular end, where that is 0, its mean
    convection: Any  # the least |b|, or 0 if the flow turns
    damping: Any  # the least part of |d| that makes disturbances die out and not oscillate
    stiffness: Array  # the flux that it takes to move one node by 1, with the other held
    passed_on: Array  # the share of a load that is not absorbed where it stands
    at_ends: Coefficients  # eps, b and d next to the two ends; a singular end has the other's
    impedance: Any  # the flux that a layer of height 1 at an end carries
    rates: Array  # 1 over that layer's width, or the wave number
    flow: Array | None  # 1 or -1 where convection rules, and the element is upwinded


def measure(grid: Grid, data: Coefficients) -> Scales:
    """The scales of coefficients at the Gauss points."""
    eps, b, d, h = data.eps, data.b - data.c, data.d, grid.mesh.widths
    size = abs(eps)
    diffusion, phase = (
        least(size) + np.zeros(h.size),
        1.0 if np.isrealobj(eps) else np.exp(-1j * np.angle(eps)),
    )
    if isinstance(eps, np.ndarray) and grid.singular:
        diffusion[grid.singular_elements] = size[grid.singular_elements].mean(axis=1)
    damping = least(abs(d) + (d * phase).real) / 2
    convection, flow = 0.0, None
    if isinstance(b, np.ndarray) or b != 0:
        speed = (b * phase).real
        forward, backward = least(speed), least(-speed)
        convection = np.maximum(np.maximum(forward, backward), 0)
        rules = (convection * h > STIFF * most(size)) & (most(abs(d)) * h < STIFF * convection)
        rules[grid.singular_elements] = False
        flow = np.sign(forward) * rules if rules.any() else None
    transport = diffusion / h + convection
    stiffness = transport + damping * h / grid.degree**2
    ends = Coefficients(_at_ends(grid, eps), _at_ends(grid, b), _at_ends(grid, d), 0.0)
    impedance = np.sqrt(abs(ends.b**2 + 4 * ends.eps * ends.d))
    rates = impedance / abs(ends.eps) + np.zeros((h.size, 2))
    return Scales(
        diffusion,
        convection,
        damping,
        stiffness,
        transport / stiffness,
        ends,
        impedance,
        rates,
        flow,
    )


def least(values: Any) -> Any:
    """The minimum on each element."""
    return values.min(axis=1) if isinstance(values, np.ndarray) else values


def most(values: Any) -> Any:
    """The maximum on each element."""
    return values.max(axis=1) if isinstance(values, np.ndarray) else values


def _at_ends(grid: Grid, values: Any) -> Any:
    if not isinstance(values, np.ndarray):
        return values
    ends = values[:, :: values.shape[1] - 1].copy()
    for element, end in grid.singular:
        ends[element, end] = values[element, ~end]
    return ends
