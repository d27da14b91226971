"""Sliders over Algorithm 1: the solution, the mesh and the indicators at any step."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from matplotlib.figure import Figure

from .. import examples, plot
from ..adapt import adapt
from ..display import pictures
from ..errors import SolveError
from ..history import History
from ..problem import Problem
from .report import eps_label

PROBLEMS = {"Example 1": examples.example1, "Example 2": examples.example2}
# Steps of a run, and runs that are remembered.
STEPS, REMEMBERED = 80, 32


def picture(history: History, step: int, figure: Figure) -> Figure:
    """Draw one step on an empty figure. Past the end of the run, its last step is shown."""
    n = min(step, len(history) - 1)
    now, axes = history[n], figure.subplot_mosaic([["u", "history"], ["mesh", "indicators"]])
    plot.solution(now.solution, ax=axes["u"])
    plot.mesh(now.mesh, ax=axes["mesh"])
    plot.indicators(now.solution, ax=axes["indicators"])
    plot.convergence(history, x="step", ax=axes["history"]).plot(n, now.estimate, "ko")
    stop = f" (the last: {history.reason})" if n < step else ""
    eps: Any = now.solution.problem.eps
    figure.suptitle(
        f"{eps_label(eps)}, step {n}{stop}: {len(now.mesh)} elements, {now.unknowns} unknowns, "
        f"estimate {now.estimate:.1e}"
    )
    return figure


def explorer(problems: Mapping[str, Callable[[float], Problem]] = PROBLEMS) -> Any:
    """The widget, for named functions from eps to a problem. It needs ipywidgets."""
    try:
        import ipywidgets as widgets
    except ImportError:
        raise ImportError("the explorer needs ipywidgets: pip install ipywidgets") from None

    @lru_cache(maxsize=REMEMBERED)
    def run(problem: str, eps: float, theta: float, tau: float) -> History:
        return adapt(problems[problem](eps), steps=STEPS, theta=theta, tau=tau)

    on_release = {"continuous_update": False}
    controls = {
        "problem": widgets.Dropdown(options=list(problems)),
        "eps": widgets.FloatLogSlider(
            1e-4, min=-12, max=0, step=1, readout_format=".0e", **on_release
        ),
        "step": widgets.IntSlider(10, min=0, max=STEPS, **on_release),
        "theta": widgets.FloatSlider(0.5, min=0.05, max=0.95, step=0.05, **on_release),
        "tau": widgets.FloatSlider(0.6, min=0.51, max=0.99, step=0.01, **on_release),
    }
    image, message = widgets.Image(format="png", layout={"max_width": "900px"}), widgets.Label()

    def update(_: Any = None) -> None:
        chosen = {name: control.value for name, control in controls.items()}
        step = chosen.pop("step")
        try:
            figure = picture(run(**chosen), step, Figure(figsize=(9, 5.4), layout="constrained"))
        except (SolveError, ValueError) as error:  # a callback's traceback would go unseen
            message.value = f"No picture for these values: {error}"
        else:
            image.value, message.value = pictures.to_png(figure), ""

    for name, control in controls.items():
        control.description = name
        control.observe(update, names="value")
    update()
    row = widgets.HBox(list(controls.values()), layout={"flex_flow": "row wrap"})
    return widgets.VBox([row, message, image])
