"""Find a solution of a nonlinear problem roughly: from a guess, or down from strong diffusion.

A stage is the problem with a number added to k. The first has so much that Newton's method
converges from a straight line. Each stage starts from the one before, and the last adds nothing.

While no source grows with u there is no other branch to stray onto. So a brisk path is tried
first, which starts lower and falls faster.
"""

from typing import NamedTuple

import numpy as np

from ...base import piecewise
from ...base.basis import SAMPLES
from ...base.checks import Array
from ...base.piecewise import Piecewise
from ...base.reductions import every, largest, smallest
from ..discrete import sampling
from ..discrete.linear import Discrete
from . import branch, linearisation, nearest, remeshing, stages, terms
from .guessing import Guess
from .linearisation import Frame, Iterate, Jacobian, Stage
from .newton import Work
from .stages import FROM_GUESS, LOOSE, TIGHT, Path

# While the first stage fails, its diffusion is raised by this factor, its square, and so on.
RAISE, FIRST_TRIES = 30.0, 8
# The first stage is so mild that, on a domain of length L, it has at most:
MILD_FLOW = 8  # times eps / L in |b|
MILD_GROWTH = 2  # times eps / L**2 in -d
MILD_DECAY, BRISK_DECAY = 200, 1e4  # times eps / L**2 in d
# It adds at least this share of the largest k, so that a k that vanishes somewhere gets a stage.
LEAST_EXTRA = 0.1
# The factor by which the diffusion falls from one stage to the next:
FIRST_RATIO, BRISK_RATIO = 8.0, 30.0
MOST_RATIO = 1e4
LEAST_RATIO = 1.0005  # if not even this succeeds, continuation ends
# The power to which that factor is raised after a stage:
AFTER_FAILURE = 0.4
AFTER_SUCCESS = 1.1  # without damping
AFTER_EASE, EASY_STEPS = 1.5, 4  # and in at most so many steps
# What would be left of the addition is not worth a stage below this share of k, or of a fall in k.
LEFT_OVER = 0.2
# Where k vanishes, the last stage is tried once the addition is below this share of the largest k.
NEGLIGIBLE = 1e-6
# Each time that fails, the share is multiplied by this.
CLOSER = 1e-3


class Progress(NamedTuple):
    """How far continuation has come."""

    found: Discrete | None
    factor: float  # the diffusion of that solution over the problem's own
    trouble: str = ""  # why it stopped short, if it did
    sensitivity: float = 0.0  # the last relative change of u over that of the diffusion


def briskly(path: Path, guess: Guess) -> Discrete | None:
    """A rough solution by the first way alone, or None if that fails or a source grows with u."""
    at, start = _begin(path, guess)
    slopes, nodes = linearisation.jacobian(at, start), at.grid.mesh.nodes
    if branch.gains(at.grid.problem, at.sampled.b + slopes.g_du, at.sampled.d + slopes.g_u):
        return None
    slack, keeps_flux = _ways(slopes)[0]
    stage = Stage(guess.unit, slack, _strong(at, start, slopes, BRISK_DECAY), keeps_flux)
    found, _, trouble, _ = _descend(path, stage, piecewise.from_rows(nodes, start.rows), nodes)
    return None if trouble or not found or branch.feeds_back(found) else found


def find(path: Path, guess: Guess, is_users: bool) -> Progress:
    """A rough solution of the problem itself, or else the furthest stage."""
    (at, start), f = _begin(path, guess), guess.series
    if not is_users:
        return _continue(path, at, start, f, is_users)
    result = stages.settle(path, at.stage, f, at.grid.mesh.nodes, FROM_GUESS)
    progress = Progress(result.found, 1.0)
    if result.trouble:
        progress = _continue(path, at, start, f, is_users)
    may_be_far = result.trouble or result.damped
    if may_be_far and progress.found and not progress.trouble:
        return Progress(nearest.solution(path, at.stage, f, progress.found), 1.0)
    return progress


def _begin(path: Path, guess: Guess) -> tuple[Frame, Iterate]:
    """The problem itself on the first mesh, and the guess there."""
    nodes = stages.first_nodes(path, guess.series)
    grid = sampling.grid(path.equation, nodes, path.degree)
    at = linearisation.frame(grid, Stage(guess.unit, LOOSE))
    return at, linearisation.iterate(at, remeshing.transfer(guess.series, nodes, path.degree))


def _continue(path: Path, at: Frame, start: Iterate, guess: Piecewise, is_users: bool) -> Progress:
    """Try each way of continuation, and then the problem itself from the furthest stage."""
    last, slopes = at.stage, linearisation.jacobian(at, start)
    extra, tried = _strong(at, start, slopes, MILD_DECAY), []
    for slack, keeps_flux in _ways(slopes):
        stage = Stage(last.unit, slack, extra, keeps_flux)
        share = path._replace(work=Work(path.work.left))  # each way gets its full turn
        tried.append(_descend(share, stage, guess, at.grid.mesh.nodes))
        if not tried[-1].trouble:
            return tried[-1]
    best = min(tried, key=lambda progress: progress.factor)
    starts = [best.found.series] if best.found else []
    if not is_users:  # the user's own has been tried
        starts.append(guess)
    for f in starts:  # the branch may go on past a fold
        result = stages.settle(path, last, f, stages.first_nodes(path, f), FROM_GUESS)
        if not result.trouble:
            return Progress(result.found, 1.0)
    return best


def _ways(slopes: Jacobian) -> list[tuple[float, tuple[bool, ...]]]:
    """The `slack` and the `keeps_flux` of each family of stages to try, in order.

    A steep given slope is mild at a strong diffusion only if its flux is kept.
    """
    neumann = tuple(alpha == 0 for alpha, _ in slopes.ends)
    sloped = tuple(beta != 0 for _, beta in slopes.ends)
    ways = (LOOSE, neumann), (LOOSE, (False, False)), (LOOSE, sloped), (TIGHT, neumann)
    return list(dict.fromkeys(ways))  # each once


def _strong(at: Frame, start: Iterate, slopes: Jacobian, mild_decay: float) -> float:
    """What to add to k so that the diffusion rules the linearised problem."""
    eps, b, d, f, *_ = at.sampled
    nodes, k = at.grid.mesh.nodes, np.asarray(slopes.k)
    length = nodes[-1] - nodes[0]
    flow, reaction = abs(b + slopes.g_du), (d + slopes.g_u) * length
    # A source that has saturated does not show in its derivative, but pulls all the same.
    pull = abs(start.g + d * start.u - f) * (length / start.size)
    unforeseen = np.maximum(pull - 2.0 * (abs(reaction) + flow), 0.0)
    growth = np.maximum(reaction * (MILD_GROWTH / mild_decay), -reaction) + unforeseen
    need = (flow / MILD_FLOW + growth / MILD_GROWTH) / eps
    if not every(np.isfinite(need)):
        need = np.nan_to_num(need)
    means = np.add.reduce(need, axis=1) / SAMPLES
    means[at.grid.singular_elements] = 0
    total = max(float(means.dot(at.grid.mesh.widths)), LEAST_EXTRA * float(largest(k)))
    return total if total > smallest(k) else 0.0


def _descend(path: Path, stage: Stage, f: Piecewise, nodes: Array) -> Progress:
    """Raise the diffusion until a stage is solved, and then lower it step by step."""
    for attempt in range(1, FIRST_TRIES + 1):
        result = stages.settle(path, stage, f, nodes, FROM_GUESS)
        if not result.trouble:
            break
        stage = stage._replace(extra=RAISE**attempt * (stage.extra or _k_range(path, f)[1]))
    if result.trouble or not result.found:
        return Progress(None, np.inf, result.trouble)
    return _lower(path, stage, result.found)


def _lower(path: Path, stage: Stage, found: Discrete) -> Progress:
    """From a solved stage, lower the diffusion in steps that shrink on failure and grow on ease."""
    ratio, negligible = BRISK_RATIO if path.is_brisk else FIRST_RATIO, NEGLIGIBLE
    before, last_fall = found, ratio
    while stage.extra:
        if path.is_brisk and branch.feeds_back(found):
            break  # `briskly` sees that too, and discards this
        low, high = _k_range(path, found.series)
        extra = (stage.extra + low) / ratio - low
        if extra < LEFT_OVER * low * min(ratio - 1, 1) or stage.extra < negligible * high:
            extra = 0.0
        fall = (stage.extra + low) / (extra + low) if extra + low else ratio
        result = stages.after(path, stage._replace(extra=extra), found, min(fall, MOST_RATIO))
        if result.trouble or not result.found:
            ratio = min(ratio, fall) ** AFTER_FAILURE
            if not extra:
                negligible *= CLOSER
            if ratio < LEAST_RATIO or path.work.left < 0:
                sensitivity = abs(np.log(branch.spread(found) / branch.spread(before))) / np.log(
                    last_fall
                )
                return Progress(found, 1 + stage.extra / (low or high), result.trouble, sensitivity)
            continue
        before, last_fall = found, fall
        found, stage = result.found, stage._replace(extra=extra)
        if not result.damped:
            power = AFTER_EASE if result.steps <= EASY_STEPS else AFTER_SUCCESS
            ratio = min(ratio**power, MOST_RATIO)
    return Progress(found, 1.0)


def _k_range(path: Path, f: Piecewise) -> tuple[float, float]:
    """The least and the largest k along a function."""
    k = path.equation.scan.problem.k
    if not callable(k):
        return k, k
    x = f.nodes[:-1] + np.diff(f.nodes) / 2
    values = np.nan_to_num(terms.real("k", k, x, f.coefficients[f.starts[:-1]]))
    return float(values.min()), float(values.max()) or 1.0
