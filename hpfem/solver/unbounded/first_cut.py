"""Where an unbounded domain is cut at first, and the function that Newton's method starts from."""

from math import log2
from typing import Any, NamedTuple

import numpy as np

from ...base import Array, functions
from ...base.intervals import with_nodes
from ...fem import survey
from ...fem.fitting import ODD_SHARE
from ...fem.scan import Scan, scan
from ...fem.survey import Survey
from ...problem import Problem, coefficients, declared_nodes, is_nonlinear, origin
from ...solution import Solution
from . import deviation

# Where nothing predicts a decay, the cut is this many times as far as the last feature.
BLIND = 64.0
# A narrow source is looked for within this many of the problem's lengths.
SOURCE_RANGE = 2e4
# The first element ends at most at this share of the distance at which u arrives.
FIRST_ELEMENT = 1 / 16
# A deviation below this share of the limit is lost in its rounding.
LEAST_SHARE = 1e-10
# An element is added towards the cut, and the cut is moved, only if the distance grows so much.
LEAST_GROWTH = 1.5


class Side(NamedTuple):
    """An infinite side of the domain."""

    direction: int
    limit: Any
    deviation: float  # about how far u gets from that limit, with its sign
    start: float  # the distance of the last declared node, or of the last feature of the guess
    survey: Survey
    outlook: str  # as `survey.in_the_end` gives it
    reach: float  # the distance to which the result is handed out


def sides(problem: Problem, share: float, guess: Any) -> tuple[list[Side], float]:
    """The sides, cut where u should be within this share of its limit, and the innermost length."""
    for name, datum in coefficients(problem).items():
        functions.require_rule_outside(name, datum, problem.domain)
    directions = [i for i, end in zip((-1, 1), problem.domain, strict=True) if np.isinf(end)]
    loads = {
        i: survey.loads(problem, i, survey.distances(problem), survey.LOOKS) for i in directions
    }
    results = [_side(problem, i, loads, share, guess) for i in directions]
    return [side for side, _ in results], 2.0 ** np.floor(np.log2(min(s for _, s in results)))


def _side(
    problem: Problem, direction: int, loads: dict[int, Array], share: float, guess: Any
) -> tuple[Side, float]:
    """A side, and the length of its first element."""
    limit, _ = deviation.ends(problem, direction)
    zero, declared, s = origin(problem), declared_nodes(problem), survey.distances(problem)
    start = float((direction * (declared[np.isfinite(declared)] - zero)).max(initial=0))
    load, largest, small = loads[direction].copy(), 1.0, 1.0
    if is_nonlinear(problem):  # the largest deviation sets the scale, and a small one the tail
        largest, end = deviation.in_guess(guess, zero, direction, limit)
        # Between equal limits, a load on either side makes the deviation of both.
        causes = loads if problem.left == problem.right else [direction]
        largest = largest or max(
            (deviation.of_loads(problem, i, loads[i]) for i in causes), key=abs
        )
        start = max(start, end)
        # The secant of u**2 at this size decays by the share just where its true tail does.
        small = max(share * np.log(share) ** 2, LEAST_SHARE * abs(limit / largest)) * largest
    found = near = survey.survey(problem, direction, load, small)
    side = Side(direction, limit, largest, start, found, "", 0.0)
    if found.s.size < survey.LAST:
        raise_for_bad_data(problem, side)
        raise ValueError(f"k must be positive and g finite where u is near its limit {limit:g}")
    layer = survey.arrival(found, 0.0, share)
    if is_nonlinear(problem):
        near = survey.survey(problem, direction, load, (1 - ODD_SHARE) * largest)
        layer = survey.arrival(near, 0.0, share)
        start = max(start, np.nan_to_num(survey.arrival(near, 0.0, deviation.LAYER), posinf=0))
        layer = min(layer, survey.arrival(found, start, share))

    known = start, abs(zero), near.scale, survey.first_length(found)
    lengths = [length for length in known if 0 < length < np.inf] or [1.0]
    if callable(problem.f) or problem.g or callable(problem.d):
        close = (s > min(lengths)) & (s < SOURCE_RANGE * max(lengths))
        closer = survey.loads(problem, direction, s[close], survey.CLOSE_LOOKS)
        if (closer[0] > 2 * load[0, close]).any():  # a narrow source
            load[0, close] = closer[0]
            found = survey.survey(problem, direction, load, small)

    free, forced = survey.free_decay(found, start), survey.forced_decay(found)
    reach = survey.past(found, np.maximum(free, forced) > np.log(share))
    if reach == np.inf or found.oscillates[:, found.s < reach].any():
        # The last feature may be a source, or the place at which a deviation begins to come back.
        sources = found.amplitudes > share * found.amplitudes.max()
        features = [
            survey.past(found, one)
            for one in (sources & ~found.oscillates[1], free < np.log(share))
        ]
        reach = min(reach, BLIND * max(one for one in (*lengths, *features) if one < np.inf))
    # Past the last calm distance, each period of the data costs an element.
    calm = found.s[(found.s < reach) & ~found.oscillates.any(axis=0)].max(initial=0)
    reach = min(reach, max(BLIND**2 * calm, 2 * start) or reach)
    # Data that end before the cut say nothing of the limit.
    outlook = survey.in_the_end(found) if found.s[-1] >= min(2 * reach, s[-1]) else ""
    reach = min(reach, found.s[-1] / 2)
    scale = min(near.scale, FIRST_ELEMENT * min(layer, reach))
    return side._replace(survey=found, outlook=outlook, reach=reach), scale


def scanned(problem: Problem, sides: list[Side], scale: float) -> Scan:
    """The scan of the domain as it is cut now."""
    zero, declared = origin(problem), declared_nodes(problem)
    declared = declared[np.isfinite(declared)]
    nodes, core = [np.array([zero])], [zero]
    for side in sides:
        direction, reach = side.direction, side.reach
        growing = scale * 4.0 ** np.arange(int(log2(max(reach / scale / LEAST_GROWTH, 1)) / 2) + 1)
        nodes.append(zero + direction * np.append(growing[growing < reach], [reach, 2 * reach]))
        core.append(zero + direction * min(scale, reach))
    ends = np.sort(np.concatenate(nodes))[[0, -1]]
    declared = declared[(declared >= ends[0]) & (declared <= ends[1])]
    cuts = with_nodes(np.union1d(declared, ends), *nodes)
    return scan(problem, Scan(problem, cuts, declared, (min(core), max(core))))


def starts(problem: Problem, sides: list[Side], scale: float, users: Any) -> tuple[Any, Any]:
    """The user's guess, and a passage between the ends' values with a tail like 1 / x**2."""
    zero = origin(problem)
    left, right = (_end_value(end, sides[0]) for end in (problem.left, problem.right))
    low = -1.0 if problem.domain[0] < zero else 0.0  # the range of z / hypot(1, z) on the domain
    high = 1.0 if problem.domain[1] > zero else 0.0

    def passage(x: Array) -> Array:
        z = (x - zero) / scale
        return left + (right - left) * (z / np.hypot(1, z) - low) / (high - low)

    def patched(x: Array) -> Array:
        """A guess may overflow where it has long since arrived."""
        values = functions.call("guess", users, x)[0]
        far = abs(x - zero) > max(side.start for side in sides)
        return np.where(far & ~np.isfinite(values), passage(x), values)

    return patched if callable(users) and not isinstance(users, Solution) else users, passage


def _end_value(end: Any, side: Side) -> float:
    """The value that is given at an end, or else about the one that its condition leads to."""
    if isinstance(end, float):
        return end
    is_pushed = callable(end) or getattr(end, "g", 0) != 0
    return side.limit + is_pushed * side.deviation


def raise_for_bad_data(problem: Problem, side: Side) -> None:
    """Let a datum that has no value where the survey ends say so."""
    s = survey.distances(problem)
    if not side.survey.s.size or side.survey.s[-1] < s[-1]:
        for name, datum in coefficients(problem).items():
            functions.evaluate(name, datum, origin(problem) + side.direction * s)
