"""Where there are several solutions, look for the one that is nearest to the user's guess."""

import numpy as np

from ...base import piecewise
from ...base.checks import Array
from ...base.intervals import with_nodes
from ..discrete.linear import Discrete
from . import branch, remeshing, stages
from .guessing import Guess
from .linearisation import Stage
from .newton import Result, Work
from .stages import STEPS, Path

# A solution is far from a guess if it differs by this share of it. Newton's method then starts
# again at these shares of the way from that solution to the guess.
FAR, BETWEEN = 0.5, (0.85, 0.7, 0.5, 0.35)


def solution(path: Path, stage: Stage, guess: Guess, result: Result) -> Discrete | None:
    """A solution that is far from the guess, or a nearer one that is found from between the two."""
    found = result.found
    if found is None or not branch.feeds_back(found):
        return found
    nodes = with_nodes(found.grid.mesh.nodes, stages.first_nodes(path, guess.series))
    wanted, got = (remeshing.transfer(f, nodes, path.degree) for f in (guess.series, found.series))

    def norm(rows: Array) -> float:
        return float(np.sqrt(np.diff(nodes) @ rows**2 @ (1 / (2 * np.arange(path.degree + 1) + 1))))

    def distance(other: Discrete) -> float:
        rows = remeshing.transfer(other.series, nodes, path.degree)
        return norm(rows - wanted)

    if distance(found) < FAR * norm(wanted):
        return found
    for share in BETWEEN:
        start = piecewise.from_rows(nodes, got + share * (wanted - got))
        other = stages.settle(
            path._replace(work=Work(path.work.left / 8)), stage, start, nodes, 2 * STEPS
        )
        if other.found and not other.trouble and distance(other.found) < 0.9 * distance(found):
            return other.found
    return found
