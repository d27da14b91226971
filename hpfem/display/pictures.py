"""Pictures from plain arrays, shared by `plot` and by the objects that display themselves."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..base.checks import Array

BLUE, PALE = "#0072B2", "#cfe3f1"
# Points of a curve: about this many in all, but within this range on each element.
CURVE_POINTS, PER_ELEMENT = 2000, (8, 60)
# Past this many elements their borders would merge, and are left out.
MAX_BORDERS = 300
# The fan under the bars takes this share of their height.
FAN = 0.35


def png(draw: Callable[[Axes], Any], title: str) -> bytes:
    """A small picture, made without pyplot so that a notebook does not show it twice."""
    figure = Figure(figsize=(6.4, 2.8), layout="constrained")
    ax = figure.subplots()
    draw(ax)
    ax.set_title(title, fontsize="medium")
    return to_png(figure)


def to_png(figure: Figure) -> bytes:
    """The figure at screen resolution."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()


def sample_points(nodes: Array) -> Array:
    """Points in every element, so that a curve shows each layer that the mesh resolves."""
    count = int(np.clip(CURVE_POINTS // nodes.size, *PER_ELEMENT))
    inner = nodes[:-1, None] + np.diff(nodes)[:, None] * np.arange(count) / count
    return np.append(inner, nodes[-1])


def curve(ax: Axes, u: Callable[[Array], Array], nodes: Array, **style: Any) -> None:
    """The graph of u; of its real and imaginary parts if it is complex."""
    x = sample_points(nodes)
    values = u(x)
    if np.iscomplexobj(values):
        label = style.pop("label", "u")
        ax.plot(x, values.real, label=f"Re {label}", **style)
        ax.plot(
            x,
            values.imag,
            label=f"Im {label}",
            **({"linestyle": "--"} | normalize_kwargs(style, Line2D)),
        )
        ax.legend()
    else:
        ax.plot(x, values, **style)
    ax.set(xlabel="$x$", ylabel="$u$")
    _few_ticks(ax)


def hp_mesh(ax: Axes, nodes: Array, degrees: Array) -> None:
    """A bar per element, as high as its degree, and a fan that ties the bars to their places.

    All bars have one width, so thin elements show as well as wide ones.
    """
    even, top = np.linspace(nodes[0], nodes[-1], nodes.size), int(degrees.max())
    ax.stairs(degrees, even, fill=True, facecolor=PALE, edgecolor="black", linewidth=0.7)
    shown = np.arange(0, nodes.size, 1 + degrees.size // MAX_BORDERS)
    heights = np.minimum(np.append(degrees, 0), np.append(0, degrees)) * (shown.size == nodes.size)
    foot = -FAN * top
    lines = [
        [(even[j], heights[j]), (even[j], 0), (nodes[j], 0.88 * foot), (nodes[j], foot)]
        for j in shown
    ]
    ax.add_collection(LineCollection(lines, colors="black", linewidths=0.5))
    ax.hlines(0, nodes[0], nodes[-1], color="black", linewidth=0.7)
    ticks = MaxNLocator(5, integer=True).tick_values(0, top)
    ax.set_yticks([tick for tick in ticks if 0 <= tick <= top])
    ax.set(xlabel="$x$", ylabel="degree $p$", ylim=(foot, 1.08 * top))
    ax.set_xlim(nodes[0] - 0.01 * np.ptp(nodes), nodes[-1] + 0.01 * np.ptp(nodes))
    ax.grid(False)
    _few_ticks(ax)


def _few_ticks(ax: Axes) -> None:
    """Matplotlib's default labels for x collide in a narrow panel."""
    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
