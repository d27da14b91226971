"""The explorer: Algorithm 1 under sliders, in a notebook."""

from collections.abc import Mapping
from typing import Any

from .base import checks
from .estimate import require_theory
from .mesh import MAX_UNKNOWNS
from .problem import Problem
from .widget import FIRST_EPS, MAX_DOFS, STEPS, Family


def explore(
    problem: Problem | Family | Mapping[str, Problem | Family],
    *,
    steps: int = STEPS,
    max_dofs: int = MAX_DOFS,
) -> Any:
    """A widget that plays Algorithm 1 step by step. Make it the last line of a notebook's cell.

    It shows the solution, the mesh and the indicators, which elements are marked for bisection and
    which for a higher degree, and a zoom on the layer. A run goes on until rounding ends it, and
    the widget says so if a limit comes first. It needs ipywidgets.

    Parameters
    ----------
    problem : Problem, function or dict
        A problem that `adapt` accepts. A function from eps to such a problem adds a slider for eps.
        A dictionary of either, by name, adds a menu.
    steps, max_dofs : int
        The most refinements and the most unknowns of a run.

    Examples
    --------
    >>> widget = explore(lambda eps: Problem(eps=eps, d=1, f=abs, domain=(-1, 1)))
    """
    choices = dict(problem) if isinstance(problem, Mapping) else {"": problem}
    if not choices:
        raise ValueError("problem is an empty dictionary; give it a name and a Problem at least")
    for choice in choices.values():
        require_theory("explore", _example(choice))
    steps = checks.integer("steps", steps, 0)
    max_dofs = checks.integer("max_dofs", max_dofs, 1, MAX_UNKNOWNS)

    from .widget.controls import Explorer  # only now, since it loads Matplotlib and ipywidgets

    return Explorer(choices, steps, max_dofs).box


def _example(choice: object) -> Problem:
    """The problem that a choice shows first."""
    problem = choice(FIRST_EPS) if callable(choice) else choice
    if not isinstance(problem, Problem):
        raise TypeError(
            "problem must be a Problem, or a function that takes eps and returns one, but got "
            f"{'a function that returns ' * callable(choice)}{type(problem).__name__}"
        )
    return problem
