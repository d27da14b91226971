"""Find a solution of a nonlinear problem roughly: from a guess, or down from strong diffusion.

A stage is the problem with a number added to k. The first has so much that Newton's method
converges from a straight line. Each stage starts from the one before, and the last adds nothing.
"""

from typing import NamedTuple

import numpy as np

from ...base import basis
from ...base.checks import Array
from ...base.piecewise import Piecewise
from ..discrete import sampling
from ..discrete.linear import Discrete
from . import linearisation, nearest, remeshing, stages, terms
from .guessing import Guess
from .linearisation import Stage
from .newton import Work
from .stages import FIRST_STEPS, LOOSE, TIGHT, Path

# While the first stage fails, its diffusion is raised by this factor, its square, and so on.
RAISE, FIRST_TRIES = 30.0, 8
# The first stage has at most these multiples of eps / L in |b|, and of eps / L**2 in -d and in d.
MILD_FLOW, MILD_GROWTH, MILD_DECAY = 8, 2, 200
# The diffusion falls by the first factor at first. It is never asked to fall by more than the
# second, and continuation ends when not even the third succeeds.
FIRST_RATIO, MOST_RATIO, LEAST_RATIO = 8.0, 1e4, 1.0005
# Where k vanishes, the last stage is tried once the addition is below this share of the largest k.
NEGLIGIBLE = 1e-6


class Progress(NamedTuple):
    """How far continuation has come."""

    found: Discrete | None
    factor: float  # the diffusion of that solution over the problem's own
    trouble: str = ""  # why it stopped short, if it did
    sensitivity: float = 0.0  # the last relative change of u over that of the diffusion


def find(path: Path, guess: Guess, is_users: bool) -> Progress:
    """A rough solution of the problem itself, or else the furthest stage."""
    last, nodes = Stage(guess.unit, LOOSE), stages.first_nodes(path, guess.series)
    at = linearisation.frame(sampling.grid(path.equation, nodes, path.degree), last)
    start = linearisation.iterate(at, remeshing.transfer(guess.series, nodes, path.degree))
    if (
        is_users
        and not (result := stages.settle(path, last, guess.series, nodes, FIRST_STEPS)).trouble
    ):
        return Progress(
            nearest.solution(path, last, guess, result) if result.damped else result.found, 1.0
        )
    progress = _continue(path, at, start, guess, is_users)
    if is_users and not progress.trouble:
        return Progress(
            nearest.solution(path, last, guess, result._replace(found=progress.found)), 1.0
        )
    return progress


def _continue(
    path: Path, at: linearisation.Frame, start: linearisation.Iterate, guess: Guess, is_users: bool
) -> Progress:
    """Try each way of continuation, and then the problem itself from the furthest stage."""
    last, nodes, slopes = at.stage, at.grid.mesh.nodes, linearisation.jacobian(at, start)
    tried = []
    for slack, keeps_flux in _ways(slopes):
        stage = Stage(guess.unit, slack, _strong(at, start, slopes), keeps_flux)
        share = path._replace(work=Work(path.work.left))  # each way gets its full turn
        tried.append(_descend(share, stage, guess.series, nodes))
        if not tried[-1].trouble:
            return tried[-1]
    best = min(tried, key=lambda progress: progress.factor)
    starts = [best.found.series] if best.found else []
    if not is_users:  # the user's own has been tried
        starts.append(guess.series)
    for f in starts:  # the branch may go on past a fold
        if not (
            result := stages.settle(path, last, f, stages.first_nodes(path, f), FIRST_STEPS)
        ).trouble:
            return Progress(result.found, 1.0)
    return best


def _ways(slopes: linearisation.Jacobian) -> list[tuple[float, tuple[bool, ...]]]:
    """The `slack` and the `keeps_flux` of each family of stages to try, in order.

    A steep given slope is mild at a strong diffusion only if its flux is kept.
    """
    neumann = tuple(alpha == 0 for alpha, _ in slopes.ends)
    sloped = tuple(beta != 0 for _, beta in slopes.ends)
    ways = (LOOSE, neumann), (LOOSE, (False, False)), (LOOSE, sloped), (TIGHT, neumann)
    return list(dict.fromkeys(ways))  # each once


def _strong(
    at: linearisation.Frame, start: linearisation.Iterate, slopes: linearisation.Jacobian
) -> float:
    """What to add to k so that the diffusion rules the linearised problem."""
    eps, b, d, f, *_ = at.data
    h, k = at.grid.mesh.widths, np.ravel(slopes.k)
    flow, reaction = abs(b + slopes.g_du) / MILD_FLOW, (d + slopes.g_u) * h.sum()
    # A source that has saturated does not show in its derivative, but pulls all the same.
    pull = abs(start.g + d * start.u - f) / start.size * h.sum()
    unforeseen = np.maximum(pull - 2 * abs(reaction) - 2 * MILD_FLOW * flow, 0) / MILD_GROWTH
    need = (flow + np.maximum(reaction / MILD_DECAY, -reaction / MILD_GROWTH) + unforeseen) / eps
    need[at.grid.singular_elements] = 0
    total = max(float(np.nan_to_num(need).mean(axis=1) @ h), k.max() / 10)
    return total if total > k.min() else 0.0


def _descend(path: Path, stage: Stage, f: Piecewise, nodes: Array) -> Progress:
    """Raise the diffusion until a stage is solved, and then lower it step by step."""
    for attempt in range(1, FIRST_TRIES + 1):
        result = stages.settle(path, stage, f, nodes, FIRST_STEPS)
        if not result.trouble:
            break
        stage = stage._replace(extra=RAISE**attempt * (stage.extra or _k_range(path, f)[1]))
    if result.trouble or not result.found:
        return Progress(None, np.inf, result.trouble)
    return _lower(path, stage, result.found)


def _lower(path: Path, stage: Stage, found: Discrete) -> Progress:
    """From a solved stage, lower the diffusion in steps that shrink on failure and grow on ease."""
    ratio, negligible, sensitivity = FIRST_RATIO, NEGLIGIBLE, 0.0
    while stage.extra:
        low, high = _k_range(path, found.series)
        extra = (stage.extra + low) / ratio - low
        if extra < 0.2 * low * min(ratio - 1, 1) or stage.extra < negligible * high:
            extra = 0.0  # what would be left is not worth a stage
        fall = (stage.extra + low) / (extra + low) if extra + low else ratio
        result = stages.after(path, stage._replace(extra=extra), found, min(fall, MOST_RATIO))
        if result.trouble or not result.found:
            ratio = min(ratio, fall) ** 0.4
            if not extra:  # come closer before the last stage is tried again
                negligible *= 1e-3
            if ratio < LEAST_RATIO or path.work.left < 0:
                return Progress(found, 1 + stage.extra / (low or high), result.trouble, sensitivity)
            continue
        sensitivity = abs(np.log(_spread(result.found) / _spread(found))) / np.log(fall)
        found, stage = result.found, stage._replace(extra=extra)
        if not result.damped:
            ratio = min(ratio ** (1.5 if result.steps <= 4 else 1.1), MOST_RATIO)
    return Progress(found, 1.0)


def _spread(found: Discrete) -> np.floating:
    """How far u varies. Unlike its size, this does not depend on where the scale of u begins."""
    return np.ptp(found.rows.dot(basis.synthesis(8, found.grid.degree)))


def _k_range(path: Path, f: Piecewise) -> tuple[float, float]:
    """The least and the largest k along a function."""
    k = path.equation.scan.problem.k
    if not callable(k):
        return k, k
    x = f.nodes[:-1] + np.diff(f.nodes) / 2
    values = np.nan_to_num(terms.real("k", k, x, f.coefficients[f.starts[:-1]]))
    return float(values.min()), float(values.max()) or 1.0
