"""Static condensation: reduce each element to two parameters.

The bubble equations of an element leave a family of two homogeneous modes plus one particular
mode. Usually the parameters are the coefficients of 1 and t. Where d < 0 or convection dominates,
the bubble block can be singular although the whole system is not; there the modes come from a QR
factorisation, and the parameters are whatever spans them.
"""

from typing import NamedTuple

import numpy as np

from ..base.checks import Array, frozen
from ..base.series import Block
from ..errors import IllPosedError

# Modes larger than this would cancel and cost digits, so the element is factorised by QR instead.
MAX_GROWTH = 16

_FREE = frozen(np.eye(3))
_END_VALUES = frozen(np.array([[-1.0, 1.0], [1.0, 1.0]]))


class Condensed(NamedTuple):
    """A block of elements. The last axis of each array runs over the three modes."""

    block: Block
    modes: Array  # (element, column of the equations, mode)
    ports: Array  # (element, port, mode); the ports are -u, -flux at the left, u, flux at the right
    sizes: Array  # (element, mode): the sum of the magnitudes that cancel in a flux


def condense(block: Block, equations: Array) -> Condensed:
    """Eliminate the bubbles of a block of elements."""
    count, _, columns = equations.shape
    modes = np.empty((count, columns, 3), equations.dtype)
    modes[:, :3] = _FREE
    if columns > 3:
        try:
            modes[:, 3:] = -np.linalg.solve(equations[:, 2:, 3:], equations[:, 2:, :3])
        except np.linalg.LinAlgError:
            modes[:, 3:] = np.inf
        if not (growth := abs(modes)[..., :2]).max() <= MAX_GROWTH:
            resonant = ~(growth.max(axis=(1, 2)) <= MAX_GROWTH)
            modes[resonant] = _orthogonal_modes(equations[resonant, 2:])
    ports = np.empty((count, 4, 3), equations.dtype)
    np.matmul(_END_VALUES, modes[:, :2], out=ports[:, ::2])
    np.matmul(equations[:, :2], modes, out=ports[:, 1::2])
    sizes = np.ones((1, columns - 1)) @ abs(equations) @ abs(modes)
    return Condensed(block, modes, ports, sizes[:, 0])


def _orthogonal_modes(rows: Array) -> Array:
    """An orthonormal null space of the bubble equations, and their smallest solution."""
    matrix, load = np.delete(rows, 2, axis=2), -rows[:, :, 2:3]
    q, r = np.linalg.qr(matrix.conj().transpose(0, 2, 1), mode="complete")
    try:
        particular = q[:, :, :-2] @ np.linalg.solve(r[:, :-2].conj().transpose(0, 2, 1), load)
    except np.linalg.LinAlgError:
        raise IllPosedError("the discrete system is singular; change the mesh or degrees") from None
    return np.insert(np.concatenate((q[:, :, -2:], particular), axis=2), 2, (0, 0, 1), axis=1)
