"""What is tried to find a solution of a nonlinear problem, in order."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...base import Array, piecewise
from ...fem import Scan
from . import continuation, guessing, newton, remeshing, stages
from .linearisation import Budget, Iterate
from .newton import Step
from .terms import NewtonError

# One solve may assemble so many elements, and so many more for each cut. That is about a second.
BUDGET, BUDGET_PER_CUT = 50_000, 200
# A solution is far from a guess if it differs by the first share of it, and has nothing of it if by
# the second. Then the search starts again at these shares of the way back, at 1 by continuation.
FAR_SHARE, LOST_SHARE, BETWEEN = 0.5, 0.9, (0.85, 0.7, 0.5, 0.35, 1)


def find(data: Scan, guess: Any, proposal: Any, rtol: float) -> tuple[Step, bool]:
    """The first of the `_tries` that succeeds, with the smoothing of its levels taken away.

    `guess` is the user's, and `proposal` the solver's own. Either may be None. The second result
    says whether the guess was given up.
    """
    budget = Budget(BUDGET + BUDGET_PER_CUT * data.cuts.size)
    try:
        start = guessing.first(data, proposal if guess is None else guess, budget)
    except NewtonError as error:
        whose = "the first guess, which joins the ends' values" if guess is None else "the guess"
        raise ValueError(f"{error} on {whose}; pass a guess= for which it is") from None
    failures: list[NewtonError] = []
    for attempt in _tries(data, start, guess, proposal, failures):
        try:
            now, is_lost = attempt(), False
            if guess is not None:
                now, is_lost = _nearest(now, start, is_from_guess=not failures)
            return continuation.sharpen(now, rtol), is_lost
        except NewtonError as error:
            failures.append(error)
    raise next((failure for failure in failures if failure.last), failures[-1])


def _tries(
    data: Scan, start: Iterate, guess: Any, proposal: Any, failures: list[NewtonError]
) -> Iterator[Callable[[], Step]]:
    """Newton from the guess and the proposal, continuation, a drift from its end, and a variant.

    The next is asked for only once the caller has added the last one's error to `failures`.
    """
    if guess is not None:
        yield partial(stages.solve, start)
        with suppress(NewtonError):  # go on as without a guess, if the terms have values there
            start = guessing.first(data, proposal, start.at.stage.budget)
    if proposal is not None:
        yield partial(stages.solve, start)
    yield partial(continuation.from_mild, start)
    if (last := failures[-1].last) and last.stage.extra:  # past a fold, there may be a branch
        own = last.stage._replace(extra=0.0)
        yield lambda: stages.solve(newton.drifted(stages.first(own, last.found.series)))
    if "k" in start.at.stage.terms.by_name and any(end.flux for end in start.ends):
        # Where k is 0 or grows with u, a slope may be a mild condition although its flux is not.
        yield partial(continuation.from_mild, start, swap_ends=True)


def _nearest(now: Step, guess: Iterate, is_from_guess: bool) -> tuple[Step, bool]:
    """The solution, or a nearer one on the way to the guess; and whether the guess is lost.

    Sizes are L2 norms, from the level that is nearest to 0 within the range of the two functions.
    """
    pair = piecewise.from_rows(guess.at.grid.mesh.nodes, guess.rows), now.found.series
    nodes, degree = np.union1d(pair[0].nodes, pair[1].nodes), guess.at.grid.degree
    wanted, got = (remeshing.transfer(f, nodes, degree) for f in pair)
    both = np.append(guess.u, now.start.u)
    zero = np.eye(1, degree + 1) * min(max(both.min(), 0), both.max())

    def norm(rows: Array) -> float:
        return remeshing.product(nodes[1:] - nodes[:-1], rows, rows) ** 0.5

    size, distance = norm(wanted - zero), norm(got - wanted)
    if distance <= FAR_SHARE * size:
        return now, False
    for share in BETWEEN if now.start.feeds_back else ():
        with suppress(NewtonError):
            between = piecewise.from_rows(nodes, got + share * (wanted - got))
            solve = continuation.from_mild if share == 1 else stages.solve
            other = solve(stages.first(now.stage, between))
            rows = remeshing.transfer(other.found.series, nodes, degree)
            if norm(rows - wanted) < LOST_SHARE * distance:
                return other, False
    if not wanted[:, 1:].any() and now.start.u.min() <= wanted[0, 0] <= now.start.u.max():
        return now, False  # u passes through a constant guess
    has_faded = distance > LOST_SHARE * size and norm(got - zero) < FAR_SHARE * size
    return now, not is_from_guess or (has_faded and (guess.feeds_back or now.start.feeds_back))
