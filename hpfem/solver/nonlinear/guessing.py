"""The function from which a nonlinear solve starts, and the scan of g and k."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...base import basis, checks, functions, piecewise
from ...base.checks import Array
from ...base.intervals import inner_ends, with_nodes
from ...base.piecewise import Piecewise
from ...fem import scan, splitting, strong_form
from ...fem.scan import Scan
from ...fem.splitting import Singularity
from ...problem import coefficients, end_conditions, given_values
from ...solution import Solution
from ..discrete import sampling
from . import levels, mild, remeshing, terms
from .levels import Terms
from .linearisation import Budget, Stage
from .stages import DEGREE
from .terms import NewtonError, Term

# A function that is given as the guess is resolved to this share of its size, in so many rounds.
GUESS_TOLERANCE, GUESS_ROUNDS, MOST_NODES = 1e-4, 30, 1000

# g and k are scanned at a level and a slope that are off by this odd share of the range of u, since
# they may vanish or blow up at a round one. Both are tilted a little to check them point by point.
OFF_CENTRE = 0.01236
TILT = checks.frozen(np.linspace(0.99, 1.01, basis.SAMPLES))

# At a degenerate end, u is taken to leave its value like the distance to this power, as for k = u.
DEGENERATE_POWER = 0.5


def checked(guess: Any) -> Any:
    """None, a real number, a function or a real Solution."""
    if isinstance(guess, Solution) and guess.coefficients.dtype.kind == "c":
        raise TypeError("guess must be real, but this Solution is complex")
    if guess is None or callable(checks.plain(guess)):
        return guess
    try:
        return checks.real("guess", guess)
    except TypeError as error:
        advice = ", so use its .solution" if hasattr(guess, "solution") else ""
        raise TypeError(f"{error}; a function of x or a Solution is allowed too{advice}") from None


def first(data: Scan, guess: Any, budget: Budget) -> tuple[Stage, Piecewise]:
    """The problem as a stage, and the guess as a series. With no guess, that is the mild line."""
    for name, datum in coefficients(data.problem).items():
        if callable(datum) and functions.evaluate(name, datum, scan.spread(data)).dtype.kind == "c":
            raise TypeError(f"a nonlinear problem must have real data, but {name} is complex")
    if isinstance(guess, Solution):
        f = guess._series
    elif callable(guess):
        f = _resolved(guess, data.cuts, DEGREE)
    else:
        left, right = mild.end_values(data) if guess is None else (guess, guess)
        f = piecewise.from_rows(data.cuts[[0, -1]], np.array([[right + left, right - left]]) / 2)
    low, high = remeshing.value_range(f)
    reach = high - low  # how far u may move
    if not (reach and callable(guess)):
        reach = max(reach, mild.response(data, (low + high) / 2))
    named = levels.search(data, f, low - 2 * reach, high + 2 * reach)
    width, rest = (
        named.first_width(low, high),
        None if given_values(data.problem) else (low + high) / 2,
    )
    equation = sampling.equation(_scanned(data, f, named, width))
    return Stage(equation, budget, named, max(high, -low, reach), width, rest), f


def _resolved(function: Callable[[Any], Any], nodes: Array, degree: int) -> Piecewise:
    def values(x: Array) -> Array:
        if (result := functions.evaluate("guess", function, x)).dtype.kind == "c":
            raise TypeError("guess must be real")
        return result

    for _ in range(GUESS_ROUNDS):
        rows = remeshing.interpolate(values, nodes, degree)
        f = piecewise.from_rows(nodes, rows)
        at_ends = values(np.stack(inner_ends(nodes[:-1], nodes[1:]), axis=1))
        misfit = abs(rows[:, -2:]) + abs(rows.dot(basis.at_ends(degree)) - at_ends)
        rough = misfit.sum(axis=1) > GUESS_TOLERANCE * abs(rows).max()
        if not rough.any() or nodes.size > MOST_NODES:
            break
        nodes = with_nodes(nodes, (nodes[:-1] + np.diff(nodes) / 2)[rough])
    return f


def _scanned(data: Scan, f: Piecewise, named: Terms, width: float) -> Scan:
    """Cut where g and k are not smooth in x, as seen at a state of no special kind."""
    low, high = named.searched
    level = (low + high) / 2 + OFF_CENTRE * (high - low)
    slope = OFF_CENTRE * (high - low) / data.length

    def probe(x: Array) -> tuple[Array, Array]:
        return np.full(x.shape, level), np.full(x.shape, slope)

    def along(x: Array) -> tuple[Array, Array]:
        return piecewise.with_slopes(f, x.clip(f.nodes[0], f.nodes[-1]))

    for term in filter(None, map(named.by_name.get, "kg")):
        try:
            data = _split(data, term, width, probe)
        except NewtonError:
            data = _split(data, term, width, along)
    return _with_degenerate_ends(data, slope)


def _split(data: Scan, term: Term, width: float, state: Callable[[Array], Any]) -> Scan:
    """Scan k or g as a function of x alone, with the u and u' that `state` gives there."""
    name, is_k, x = term.name, term.name == "k", scan.spread(data)

    def sample(x: Array) -> Array:
        return terms.finite(term, width, x, *state(x))

    tilted = [TILT * part for part in state(x)[: 1 if is_k else 2]]
    functions.check_pointwise(name, getattr(data.problem, name), x, *tilted)
    if data.cuts.size == 2 and splitting.is_smooth(sample(scan.whole_grid(data)), is_k):
        return data
    return scan.split(data, name, sample, divides=is_k)


def _with_degenerate_ends(data: Scan, slope: float) -> Scan:
    """Count an end as singular if k vanishes or g has no value at the u that is given there."""
    problem, places = data.problem, scan.spread(data)
    for side, (alpha, beta, given) in enumerate(end_conditions(problem)):
        end, inward, x = problem.domain[side], 1 - 2 * side, places[-side]
        if beta or np.isinf(end):
            continue
        u = (given / alpha).real
        if not (
            strong_form.k(problem, x, u) > 0 and np.isfinite(strong_form.g(problem, x, u, slope))
        ):
            cuts = with_nodes(data.cuts, end + inward * data.length * splitting.GRADING)
            found = *data.singularities, Singularity(end, inward, "u", DEGENERATE_POWER)
            data = data._replace(cuts=cuts, singularities=found)
    return data
