"""The explorer under the names by which users' copies of its notebook import it."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from .. import examples
from ..history import History
from ..widget import RUN_DOFS, STEPS, Family
from ..widget.picture import Picture

PROBLEMS = {"Example 1": examples.example1, "Example 2": examples.example2}


def picture(history: History, step: int, figure: Figure) -> Figure:
    """Draw one step on an empty figure. Past the end of the run, its last step is shown."""
    return Picture(history, figure).show(step)


def explorer(problems: Mapping[str, Family] = PROBLEMS) -> Any:
    """The widget of `hpfem.explore` at step 10, by default for the paper's two examples."""
    from ..widget.controls import Explorer  # `picture` works without ipywidgets

    state = Explorer(problems, steps=STEPS, max_dofs=RUN_DOFS)
    state.step.value = state.play.value = 10
    return state.box
