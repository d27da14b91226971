"""What is tried to find a solution of a nonlinear problem, in order."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...base import piecewise
from ...base.intervals import with_nodes
from ...base.piecewise import Piecewise
from ...fem.scan import Scan
from . import branch, continuation, guessing, linearisation, remeshing, stages
from .continuation import StuckError
from .linearisation import Budget, Stage
from .newton import Step
from .stages import DEGREE
from .terms import NewtonError

# One solve may assemble so many elements, and so many more for each cut. That is about a second.
BUDGET, BUDGET_PER_CUT = 50_000, 200
# A solution is far from a guess if it differs by the first share of it, and has nothing of it if by
# the second. Newton's method then starts again at these shares of the way back to the guess.
FAR_SHARE, LOST_SHARE, BETWEEN = 0.5, 0.9, (0.85, 0.7, 0.5, 0.35)


def find(data: Scan, guess: Any, proposal: Any, rtol: float) -> tuple[Step, float, bool]:
    """The first of the `_tries` that succeeds, with the rounding of its levels taken away.

    `guess` is the user's, and `proposal` the solver's own. Either may be None. The other results
    are the relative error that the rounding leaves, and whether the guess was given up.
    """
    stage, f = guessing.first(
        data, proposal if guess is None else guess, Budget(BUDGET + BUDGET_PER_CUT * data.cuts.size)
    )
    failures: list[StuckError] = []
    for attempt in _tries(data, stage, f, guess, proposal, failures):
        try:
            now, is_lost = attempt(), False
            if guess is not None:
                now, is_lost = _nearest(now, f, is_from_guess=not failures)
            return *continuation.sharpen(now, rtol), is_lost
        except NewtonError as error:
            failures.append(StuckError(error, getattr(error, "last", None)))
    raise next((failure for failure in failures if failure.last), failures[-1])


def _tries(
    data: Scan, stage: Stage, f: Piecewise, guess: Any, proposal: Any, failures: list[StuckError]
) -> Iterator[Callable[[], Step]]:
    """Newton's method from a guess, continuation, and Newton's method from where that ended."""
    if guess is not None:
        yield partial(stages.begin, stage, f)
        with suppress(NewtonError):  # go on as without a guess, if the terms have values there
            continuation.mild(*(plain := guessing.first(data, proposal, stage.budget)))
            stage, f = plain
    if proposal is not None:
        yield partial(stages.begin, stage, f)
    yield partial(continuation.from_mild, continuation.mild(stage, f), f)
    if (last := failures[-1].last) and last.stage.extra:  # the branch may go on past a fold
        yield partial(stages.begin, last.stage._replace(extra=0.0), last.found.series)


def _nearest(now: Step, guess: Piecewise, is_from_guess: bool) -> tuple[Step, bool]:
    """The solution, or a nearer one on the way to the guess; and whether the guess is lost."""
    nodes = stages.first_nodes(now.stage.equation.scan.cuts, guess)
    nodes = with_nodes(now.found.grid.mesh.nodes, nodes)
    wanted, got = (remeshing.transfer(f, nodes, DEGREE) for f in (guess, now.found.series))

    def norm(rows: Any) -> float:
        return remeshing.product(np.diff(nodes), rows, rows) ** 0.5

    size, distance = norm(wanted), norm(got - wanted)
    if distance <= FAR_SHARE * size:
        return now, False
    for share in BETWEEN if branch.feeds_back(now.start) else ():
        with suppress(NewtonError):
            other = stages.begin(
                now.stage, piecewise.from_rows(nodes, got + share * (wanted - got))
            )
            if (
                norm(remeshing.transfer(other.found.series, nodes, DEGREE) - wanted)
                < LOST_SHARE * distance
            ):
                return other, False
    low, high = remeshing.value_range(now.found.series)
    if not wanted[:, 1:].any() and low <= wanted[0, 0] <= high:  # u passes through a constant guess
        return now, False
    if not is_from_guess or distance < LOST_SHARE * size or norm(got) > FAR_SHARE * size:
        return now, not is_from_guess
    # Unless a source grows with u somewhere on the way to the guess, there is no other solution.
    at, way = linearisation.frame(now.stage, nodes, DEGREE), np.linspace(got, wanted, 9)
    with suppress(NewtonError):
        return now, any(branch.feeds_back(linearisation.iterate(at, rows)) for rows in way)
    return now, True
