"""What the samples of the data leave out on each element, and what that does to its equations."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..base import basis, series
from ..base.basis import SAMPLES
from ..base.checks import Array

# Coefficients below this share of their function's size are rounding noise.
NOISE = 8 * basis.ULP
# The last coefficients of a datum that measure what is unresolved, and a safety factor (empirical,
# set by loads like x**-0.9).
TAIL, FACTOR = 6, 3


class Summary(NamedTuple):
    """The data as far as the error estimate needs them. The last axis runs over the elements."""

    means: Array  # of eps, b and d
    eps_at_ends: Array  # left and right
    tails: Array  # of eps, b, d and f


def summarise(data: list[Array]) -> Array:
    """A block's part of a `Summary`, as nine numbers per element."""
    table = np.zeros((len(data[0]), 9), np.result_type(*data[:3]))
    for i, rows in enumerate(data):
        if rows.shape[1] and i < 3:
            table[:, i] = rows[:, 0]
        if rows.shape[1] > 1:
            table[:, 5 + i] = np.maximum(abs(rows[:, :SAMPLES]).dot(_tail_weights()), 0)
    table[:, 3:5] = data[0].dot(basis.at_ends(data[0].shape[1] - 1))
    return table


def combine(parts: Sequence[tuple[series.Block, Array]]) -> Summary:
    """The summary of all blocks."""
    table = series.collect(parts).T
    return Summary(table[:3], table[3:5].real, table[5:].real)


def errors(summary: Summary, widths: Array, variation: Array, height: Array) -> Array:
    """Each element's error in u and in the flux, given bounds on u's variation and height."""
    result = np.zeros((widths.size, 2))
    if summary.tails.any():
        eps, b, d = abs(summary.means)
        eps_tail, b_tail, d_tail, f_tail = summary.tails
        result[:, 1] = load = b_tail * variation + (d_tail * height + f_tail) * widths
        # That load also bends u inside the element, against diffusion, convection and damping.
        damping = abs(summary.means[2] + d) / 2 * widths
        stiffness = 8 * eps / widths + b + np.sqrt(eps * d) + damping
        result[:, 0] = eps_tail / eps * variation + load / stiffness
    return result


@cache
def _tail_weights() -> Array:
    """Sums the root mean squares of a datum's last terms, less the rounding noise of all."""
    k = np.arange(SAMPLES)
    return FACTOR * ((k >= SAMPLES - TAIL) - NOISE) / np.sqrt(2 * k + 1)
