"""Mend slopes where refinement cannot: in layers of mere rounding, and at singular points."""

from dataclasses import replace

import numpy as np

from ..base import extrapolation, piecewise
from ..base.checks import Array
from ..fem import coupling
from ..fem.scan import SINGULAR_PIECE
from .accuracy.error_estimate import Attempt

# A layer's elements are idle if what they hold is within this multiple of the rounding error.
IDLE = 4
# A change counts as negligible below this share of its tolerance.
NEGLIGIBLE = 0.1
# The slope is followed towards a singular point at these multiples of the last element's length.
RUNGS = 4.0 ** np.arange(1, 100)


def without_idle_layers(now: Attempt, tolerance: float) -> Array:
    """The nodes less those of layers that hold nothing but rounding.

    Rounding is steep in a thin element, and would be all that the slope shows there.
    """
    found, nodes, h = now.found, now.nodes, now.grid.mesh.widths
    flat = abs(found.rows[:, 2:]).sum(axis=1) <= IDLE * now.rounding
    flat &= h < SINGULAR_PIECE * found.grid.length
    if not flat.any():
        return nodes
    noise = coupling.rounding(found.system, abs(found.system.parameters))[:, coupling.FLUX]
    noise /= found.scales.diffusion
    for end, condition in zip((0, -1), found.ends, strict=True):
        if abs(condition.flux) * found.scales.diffusion[end] < abs(condition.value) * h[end]:
            noise[end] += now.rounding * now.rates[end, end]  # a given value ends in a layer
    noisy = flat & (noise > NEGLIGIBLE * tolerance * now.residual.steepness[~flat].max(initial=0))
    run = (~flat).cumsum()
    idle = flat & np.isin(run, run[noisy])
    return np.union1d(nodes[~coupling.sum_at_nodes(idle, idle)], found.grid.scan.cuts)


def straightened(now: Attempt, tolerance: float, value_tolerance: float) -> Attempt:
    """The solution led smoothly into the singular points at which its slope has a limit.

    Quadrature misses the same share of a fractional power on an element of any length. So the last
    element's slope stays wrong however far the grading goes, and the limit shows further out.
    """
    for element, end in now.grid.singular:
        if now.slope_errors[element] > tolerance:
            now = _straighten(now, element, end, NEGLIGIBLE * tolerance, value_tolerance)
    return now


def _straighten(now: Attempt, element: int, end: int, tolerance: float, allowed: float) -> Attempt:
    """Give the elements next to a point a slope that runs linearly to its limit there."""
    nodes, h, outward = now.nodes, now.grid.mesh.widths, 1 + 2 * end
    point, f = nodes[element - end], piecewise.from_rows(nodes, now.found.rows)
    away = outward * (nodes[:-1] - point + h / 2)
    distances = h[element] * RUNGS[h[element] * RUNGS <= SINGULAR_PIECE * now.grid.length]
    slopes = piecewise.at_points(f, point + outward * distances, 1)
    if slopes.size < 4:
        return now
    steps = abs(np.diff(slopes))
    steepest = np.array([now.residual.steepness[(away < 0) | (away > s)].max() for s in distances])
    if (settled := np.flatnonzero(steps < tolerance * steepest[1:])).size:
        limit, reach = slopes[settled[0]], distances[settled[0]]
    else:  # the slope is still on its way where the grading ends
        (limit, gap), reach = extrapolation.limit(slopes), h[element]
        if not (gap < tolerance * steepest[0] and steps[0] < steps[-1]):
            return now

    inside = (away > 0) & (away < reach)
    start = nodes[np.flatnonzero(inside)[~end] + 1 + end]
    beyond = np.array([np.nextafter(start, outward * np.inf)])
    value, slope = (piecewise.at_points(f, beyond, nu)[0] for nu in (0, 1))
    slope = limit if settled.size else slope
    bend = (slope - limit) / (start - point)
    middle, half = (nodes[:-1] - start + h / 2)[inside], h[inside] / 2
    rows = now.found.rows * ~inside[:, None]
    rows[inside, 0] = value + slope * middle + bend * (middle**2 + half**2 / 3) / 2
    rows[inside, 1] = (slope + bend * middle) * half
    rows[inside, 2] = bend * half**2 / 3
    error = now.error + float(abs(rows - now.found.rows).sum(axis=1).max())
    if error > allowed:
        return now
    return now._replace(
        found=replace(now.found, rows=rows),
        residual=now.residual._replace(
            steepness=np.where(inside, abs(limit), now.residual.steepness)
        ),
        error=error,
        slope_errors=np.where(inside, tolerance, now.slope_errors),
    )
