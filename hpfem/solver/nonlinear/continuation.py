"""Follow a solution through the stages: down in the added diffusion, and then in the rounding."""

from typing import Any, NamedTuple

import numpy as np

from ...base.basis import SAMPLES, ULP
from ...base.piecewise import Piecewise
from ...base.reductions import largest, smallest
from ...fem import conditioning
from ...fem.scan import Scan
from ...problem import SIDES
from ..discrete import sampling
from ..discrete.linear import Discrete
from . import branch, levels, linearisation, remeshing, stages, terms
from .linearisation import DERIVATIVE_ERROR, Stage
from .newton import Result
from .remeshing import NOISE
from .stages import DEGREE, FROM_GUESS, Path

# The first stage is so mild that, on a domain of length L, it has at most:
MILD_FLOW = 8  # times eps / L in |b|
MILD_GROWTH = 2  # times eps / L**2 in -d
MILD_DECAY = 1e4  # times eps / L**2 in d
# A flow is strong if it calls for this many times the problem's own diffusion.
STRONG_FLOW = 10
# The factor by which a parameter falls in the first step, at most, and at least.
FIRST_RATIO, MOST_RATIO, LEAST_RATIO = 30.0, 1e4, 1.0005
# The most by which the width of the rounding falls in a step.
NARROWING = 6.0
# What would be left of the added diffusion is not worth a stage below this share of k.
LEFT_OVER = 0.2

RUNAWAY = "u grew without bound, as if the sources and the ends could not balance"


class Progress(NamedTuple):
    """The last stage that was solved, and why continuation stopped there if it did."""

    stage: Stage
    found: Discrete | None
    trouble: str = ""
    blur: float = 0.0  # the error that the rounding leaves, relative to max|u|


def begin(path: Path, stage: Stage, f: Piecewise) -> Progress:
    """Solve a stage by Newton's method from a function."""
    result = stages.settle(path, stage, f, stages.first_nodes(path, f), FROM_GUESS)
    if result.trouble or not result.found:
        return Progress(stage, None, result.trouble)
    wider = _around(path, stage, result.found)
    is_new = len(wider.terms.levels) > len(stage.terms.levels)
    return begin(path, wider, f) if is_new else Progress(wider, result.found)


def from_mild(path: Path, stage: Stage, f: Piecewise) -> Progress:
    """Add diffusion until Newton's method converges from f, and then take it away again."""
    stage, factor = _mild(path, stage, f), FIRST_RATIO
    while (now := begin(path, stage, f)).trouble and factor < 1e100:
        extra = factor * (stage.extra or k_range(path.equation.scan, stage, f)[1])
        stage, factor = stage._replace(extra=extra), factor**2
    return _less_diffusion(path, now) if now.found else now


def _mild(path: Path, stage: Stage, f: Piecewise) -> Stage:
    """The stage in which the diffusion rules the problem as linearised at f.

    Its k is the integral of ``(|b| / MILD_FLOW + L max(d / MILD_DECAY, -d / MILD_GROWTH)) / eps``.
    A source that has saturated does not show in d, so what it could add to u counts as growth.

    Against a strong flow, u has no layer that could carry an end's flux. So there the ends keep
    their slopes.
    """
    nodes = stages.first_nodes(path, f)
    at = linearisation.frame(sampling.grid(path.equation, nodes, DEGREE), stage)
    start = linearisation.iterate(at, remeshing.transfer(f, nodes, DEGREE))
    (eps, b, d, load, *_), length, k = at.sampled, nodes[-1] - nodes[0], np.asarray(start.k)

    def integral(values: Any) -> float:
        means = np.nan_to_num(np.add.reduce(values / eps + 0 * at.x, axis=1) / SAMPLES)
        means[at.grid.singular_elements] = 0
        return float(means.dot(at.grid.mesh.widths))

    flow, reaction = abs(b + start.g_du), (d + start.g_u) * length
    pull = abs(start.g + d * start.u - load) * (length / start.size)
    unforeseen = np.maximum(pull - 2.0 * (abs(reaction) + flow), 0.0)
    growth = np.maximum(reaction * (MILD_GROWTH / MILD_DECAY), -reaction) + unforeseen
    by_flow = integral(flow) / MILD_FLOW
    extra = by_flow + integral(growth) / MILD_GROWTH
    for name, (u, _, (value, flux, given)) in zip(SIDES, start.ends, strict=True):
        if flux and name in stage.terms.by_name:
            extra += (
                max(abs(given - value * u) / start.size - abs(value), 0) * length / np.mean(eps)
            )
    extra = max(extra, LEFT_OVER * float(largest(k)))
    keeps_slope = bool(by_flow > STRONG_FLOW * largest(k))
    is_needed = extra > smallest(k) or stage.rest is not None
    return stage._replace(extra=extra * is_needed, keeps_slope=keeps_slope)


def _less_diffusion(path: Path, now: Progress) -> Progress:
    """Lower ``extra + k`` by a ratio that shrinks on failure and grows on ease, until extra is 0.

    Where the last step to 0 fails, k counts for less, so that extra gets more steps of its own.
    """
    ratio, weight, growth = FIRST_RATIO, 1.0, 1.0
    while (found := now.found) and (extra := now.stage.extra):
        low, high = k_range(path.equation.scan, now.stage, found.series)
        k = weight * max(low, high / MOST_RATIO**1.5)
        less = (extra + k) / ratio - k
        less *= less > LEFT_OVER * k * min(ratio - 1, 1)
        stage, fall = now.stage._replace(extra=less), (extra + k) / (less + k)
        steepest_fall = min((extra + low) / (less + low + 1e-300), MOST_RATIO)
        result, after = _step(path, stage, found, steepest_fall)
        if after.found and branch.has_left(
            now.stage, found, stage, after.found, fall, result.damped
        ):
            after = Progress(stage, None, "the step may have left the branch")
        if after.found:
            growth = after.stage.unit / now.stage.unit
            now, ratio = after, _grown(ratio, result)
            continue
        now = now._replace(stage=after.stage._replace(extra=extra))
        weight, ratio = (
            (weight, min(ratio, fall) ** 0.4) if less else (weight / FIRST_RATIO, ratio**0.7)
        )
        is_at_the_end = not less and (extra < ULP**2 * high or is_singular(now))
        if ratio < LEAST_RATIO or path.budget.left < 0 or is_at_the_end:
            runs_away = growth > 2 and (stage.rest is not None or is_singular(now))
            return now._replace(trouble=RUNAWAY if runs_away else after.trouble)
    return now


def is_singular(now: Progress) -> bool:
    """Whether the problem, linearised about a stage's solution, is singular to working precision.

    At a rough level, the large derivatives alone can make it look so.
    """
    if not now.found or now.stage.width:
        return False
    return conditioning.condition(now.found.system) * DERIVATIVE_ERROR > ULP


def sharpen(path: Path, now: Progress, rtol: float) -> Progress:
    """Narrow the rounding until u is clear of all levels, or changes by less than rtol.

    The changes that are still to come are taken to fall at least like the root of the width.
    """
    ratio, now = NARROWING, now._replace(blur=np.inf if now.stage.width else 0.0)
    while (found := now.found) and (width := now.stage.width):
        (low, high), unit = remeshing.value_range(found.series), now.stage.unit
        beyond = now.stage.terms.passed(low + rtol * unit, high - rtol * unit)
        if (now.blur < rtol and not beyond) or width < 4 * NOISE * unit:
            return now._replace(trouble=beyond)
        is_clear = ratio == NARROWING and not beyond and _is_clear(now.stage, found, width)
        narrower = 0.0 if is_clear else width / ratio
        result, after = _step(path, now.stage._replace(width=narrower), found, 1.0)
        if after.found and (narrower or _is_clear(after.stage, after.found, width / ratio)):
            before = remeshing.transfer(found.series, after.found.grid.mesh.nodes, DEGREE)
            change = largest(abs(after.found.rows - before).sum(axis=1)) / unit
            now = after._replace(blur=change / (np.sqrt(ratio) - 1) if narrower else 0.0)
            ratio = min(_grown(ratio, result), NARROWING)
        elif (ratio := ratio**0.5) < LEAST_RATIO or path.budget.left < 0:
            return now._replace(trouble=after.trouble)
    return now


def _is_clear(stage: Stage, found: Discrete, margin: float) -> bool:
    """Whether u keeps this distance from all levels."""
    low, high = remeshing.value_range(found.series)
    return all(not low - margin < u < high + margin for u in stage.terms.levels)


def _step(path: Path, stage: Stage, before: Discrete, fall: float) -> tuple[Result, Progress]:
    """One step. It fails too if it has met a level that was not known."""
    result = stages.after(path, stage, before, fall)
    if result.trouble or not result.found:
        return result, Progress(stage, None, result.trouble)
    wider = _around(path, stage, result.found)
    if len(wider.terms.levels) > len(stage.terms.levels):
        return result, Progress(wider._replace(unit=stage.unit), None, "u met a rough level")
    return result, Progress(wider, result.found)


def _grown(ratio: float, result: Result) -> float:
    """The ratio after a success: the easier that was, the larger."""
    return min(ratio ** (1 if result.damped else 1.5 if result.steps <= 4 else 1.1), MOST_RATIO)


def _around(path: Path, stage: Stage, found: Discrete) -> Stage:
    """The stage with the size of its solution, and with the levels as far as the next may reach."""
    low, high = remeshing.value_range(found.series)
    stage, (first, last) = stage._replace(unit=max(high, -low) or stage.unit), stage.terms.searched
    if first <= low and high <= last:
        return stage
    reach = 4 * (max(high, last) - min(low, first))
    named = levels.search(path.equation.scan, path.start, low - reach, high + reach)
    width = stage.width or named.first_width(low, high)
    return stage._replace(terms=named, width=width)


def k_range(data: Scan, stage: Stage, f: Piecewise) -> tuple[float, float]:
    """The least and the largest k along a function."""
    if not callable(k := data.problem.k):
        return k, k
    x, u = f.nodes[:-1] + np.diff(f.nodes) / 2, f.coefficients[f.starts[:-1]]
    values = np.nan_to_num(terms.rounded(stage.terms.by_name["k"], stage.width, x, u, 0.0))
    return float(values.min()), float(values.max()) or 1.0
