"""Where there are several solutions, look for the one that is nearest to the user's guess."""

import numpy as np

from ...base import piecewise
from ...base.checks import Array
from ...base.intervals import with_nodes
from ...base.piecewise import Piecewise
from ..discrete.linear import Discrete
from . import branch, remeshing, stages
from .linearisation import Stage
from .newton import Work
from .stages import Effort, Path

# A solution is far from a guess if it differs by this share of it. Newton's method then starts
# again at these shares of the way from that solution to the guess.
FAR, BETWEEN = 0.5, (0.85, 0.7, 0.5, 0.35)
# Each of those tries gets this effort, and this share of the work that is left.
EFFORT, WORK_SHARE = Effort(steps=24, retries=1), 1 / 8
# Within this share of the first distance, a solution is another one and not the same again.
NEARER = 0.9


def solution(path: Path, stage: Stage, guess: Piecewise, found: Discrete) -> Discrete:
    """The solution that was found, or a nearer one that shows from between it and the guess."""
    if not branch.feeds_back(found):
        return found
    nodes = with_nodes(found.grid.mesh.nodes, stages.first_nodes(path, guess))
    wanted, got = (remeshing.transfer(f, nodes, path.degree) for f in (guess, found.series))
    distance = _norm(nodes, got - wanted)
    if distance < FAR * _norm(nodes, wanted):
        return found
    for share in BETWEEN:
        start = piecewise.from_rows(nodes, got + share * (wanted - got))
        limited = path._replace(work=Work(WORK_SHARE * path.work.left))
        other = stages.settle(limited, stage, start, nodes, EFFORT)
        if other.found and not other.trouble:
            rows = remeshing.transfer(other.found.series, nodes, path.degree)
            if _norm(nodes, rows - wanted) < NEARER * distance:
                return other.found
    return found


def _norm(nodes: Array, rows: Array) -> float:
    """The L2 norm of a series."""
    return float(np.sqrt(np.diff(nodes) @ rows**2 @ (1 / (2 * np.arange(rows.shape[1]) + 1))))
