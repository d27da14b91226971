"""The error at ends and breakpoints where eps vanishes or the data blow up."""

from ..base.basis import ULP
from ..base.checks import Array
from ..fem.coupling import FLUX
from .linear import Discrete
from .residual import Residual

# Coefficients that fall by less than this from half the degree fall algebraically.
ALGEBRAIC = 1e-4
# For u like s**a, the error at the point is then about 3 / a times the last coefficients. This
# factor covers every a for which a tolerance can be met at all.
MISSING = 1000
# Coefficients below this share of max|u| may be rounding.
NOISE = 64 * ULP


def algebraic_tails(rows: Array, size: float) -> Array:
    """The last coefficients of each row if they fall as slowly as at a singularity, else 0."""
    magnitudes, middle = abs(rows), rows.shape[1] // 2
    tail = magnitudes[:, -2:].sum(axis=1) - NOISE * size
    return tail * (tail > ALGEBRAIC * magnitudes[:, middle - 1 : middle + 1].sum(axis=1))


def add_errors(
    found: Discrete, left_over: Residual, size: float, local: Array, loads: Array
) -> None:
    """Add what the residual cannot show in the singular elements.

    A weight like x**2 hides the point itself from the Galerkin method and from the residual.
    """
    grid, h, rough = found.grid, found.grid.mesh.widths, found.grid.singular_elements
    tails = algebraic_tails(found.rows[rough, : grid.singular_degree + 1], size)
    local[rough] += MISSING * tails * (left_over.once[rough] > 0)
    for name, element, _, doubt, spike in grid.slivers:
        factor = {"b": left_over.steepness[element], "d": left_over.height[element], "f": 1}[name]
        misplaced = spike * h[element] * factor  # a flux that the mean spreads out
        local[element] += misplaced * h[element] / found.scales.diffusion[element]
        loads[element, FLUX] += doubt * h[element] * factor
        left_over.once[element] += misplaced
