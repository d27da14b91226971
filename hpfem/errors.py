"""What a solve raises when it cannot keep its promise."""

from typing import Any


class SolveError(RuntimeError):
    """The input was valid, but no trustworthy solution came of it."""


class IllPosedError(SolveError):
    """The problem is singular, or too ill-conditioned for double precision."""


class ConvergenceError(SolveError):
    """A budget or the rounding floor was reached before the tolerance.

    Attributes
    ----------
    solution : Solution
        The best result found. Its ``error`` estimates the accuracy reached.
    """

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution


def ill_posed_message(evidence: str) -> str:
    """The text of an `IllPosedError`."""
    return (
        "the problem has no solution, many, or one that double precision cannot determine: "
        f"{evidence}. Check for resonance (d < 0), for a flow that leaves through both ends, and "
        "that the end conditions fix the level of u; damping or other end conditions may help"
    )
