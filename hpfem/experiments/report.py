"""Figures for print, the CSV of their numbers, and tables for the notebooks."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from .. import plot
from ..base.checks import Array
from ..display import pictures, typeset
from ..mesh import Mesh
from .files import write_together

Row = Mapping[str, Any]

STYLE = {
    "figure.figsize": (6.4, 3.9),
    "figure.dpi": 90,
    "figure.constrained_layout.use": True,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": "cycler(color=['#0072B2', '#D55E00', '#009E73', '#CC79A7', '#000000'])",
    "grid.color": "0.9",
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}
PRINT_DPI = 200
# Convergence counts as exponential above this R**2, and above this algebraic order: over a short
# range, a straight line fits slow convergence too.
GOOD_FIT, HIGH_ORDER = 0.9, 6
# For eps = 1, 1e-1, ..., 1e-12. The colours are from Okabe and Ito's and Paul Tol's palettes for
# the colour-blind; in greyscale the markers and dashes tell the curves apart.
EPS_STYLES = [
    ("#777777", "*", "-."),
    ("#000000", "o", "-"),
    ("#E69F00", "s", "--"),
    ("#56B4E9", "P", "-."),
    ("#0072B2", "^", "-"),
    ("#999933", "X", "--"),
    ("#D55E00", "D", ":"),
    ("#44AA99", "h", "--"),
    ("#009E73", "v", "-."),
    ("#AA4499", "<", ":"),
    ("#CC79A7", ">", "-"),
    ("#882255", "d", "-."),
    ("#332288", "p", "--"),
]


def use_style() -> None:
    """Set the notebooks' style, starting from Matplotlib's default and not from the user's."""
    pyplot.style.use(["default", STYLE])


def eps_label(eps: float) -> str:
    """For legends and titles."""
    text = f"{eps:g}"
    if eps < 1:
        mantissa, exponent = f"{eps:.3e}".split("e")
        text = f"10^{{{int(exponent)}}}"
        text = text if float(mantissa) == 1 else rf"{float(mantissa):g} \cdot {text}"
    return rf"$\varepsilon = {text}$"


def eps_style(eps: float) -> dict[str, Any]:
    """The colour, marker and dashes of a value of eps, the same in every figure."""
    decades = -float(np.log10(eps))
    colour: Any
    if abs(decades - round(decades)) < 1e-9 and 0 <= round(decades) < len(EPS_STYLES):
        colour, marker, dashes = EPS_STYLES[round(decades)]
    else:  # scattered, so that close values look different
        _, marker, dashes = EPS_STYLES[int(7 * decades) % len(EPS_STYLES)]
        colour = colormaps["viridis"](0.85 * (4.3 * decades % 1))
    return {"color": colour, "marker": marker, "linestyle": dashes, "markerfacecolor": "white"}


def curves(
    rows: Sequence[Row], x: str, y: str, ylabel: str, log: bool = True, ax: Axes | None = None
) -> Axes:
    """Column y over column x, a curve for each eps. A new figure also gets the legend."""
    axes = ax or pyplot.subplots()[1]
    for n, eps in enumerate(dict.fromkeys(row["eps"] for row in rows)):
        points = np.array([(row[x], row[y]) for row in rows if row["eps"] == eps])
        every = 1 + len(points) // 14
        axes.plot(*points.T, label=eps_label(eps), markevery=(n % every, every), **eps_style(eps))
    axes.set(xlabel=plot.AXES.get(x, x), ylabel=ylabel, yscale="log" if log else "linear")
    if ax is None:
        legend(axes)
    return axes


def legend(ax: Axes) -> None:
    """The legend of one panel, beside the whole figure, where it hides nothing."""
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")


def mesh_figure(mesh: Mesh, title: str) -> list[Row]:
    """Draw the degrees and the lengths over x, with a zoom on each thin layer; return the mesh."""
    nodes, places = mesh.nodes, pictures.layers(mesh.nodes)
    figure = pyplot.figure(figsize=(6.4, 5.4 if places else 3.9))
    heights = (2, 1, 1.3) if places else (2, 1)
    grid = figure.add_gridspec(len(heights), len(places) or 1, height_ratios=heights)
    degrees = figure.add_subplot(grid[0, :], title=title)
    pictures.hp_mesh(degrees, nodes, mesh.degrees, zoom=False)
    degrees.set_xlabel("")
    lengths = figure.add_subplot(grid[1, :], sharex=degrees, yscale="log")
    lengths.stairs(mesh.widths, nodes, baseline=None, color=pictures.BLUE, linewidth=1.1)
    decades = np.log10([mesh.widths.min() / 1.2, mesh.widths.max() * 1.2])
    lengths.set_ylim(10 ** np.floor(decades[0]), 10 ** np.ceil(decades[1]))
    lengths.yaxis.set_major_locator(LogLocator(numticks=4))
    lengths.set(xlabel="$x$", ylabel="length $h$")
    for n, place in enumerate(places):
        zoom = figure.add_subplot(grid[2, n], ylabel="" if n else "degree $p$")
        pictures.layer_zoom(zoom, nodes, mesh.degrees, place)
        zoom.set_xlabel(f"distance from $x = {place:.5g}$")
    figure.align_ylabels()
    number = np.arange(1, len(mesh) + 1)
    return table_of(element=number, left=nodes[:-1], right=nodes[1:], degree=mesh.degrees)


def table_of(**columns: Iterable[Any]) -> list[Row]:
    """Rows from columns."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def save(folder: str, stem: str, rows: Sequence[Row], columns: Sequence[str] = ()) -> None:
    """Write the current figure as PDF and PNG and the rows as CSV, then show the figure."""
    figure = pyplot.gcf()
    if engine := figure.get_layout_engine():  # once, and not again for each of three renderings
        engine.execute(figure)
        figure.set_layout_engine("none")
    write_together(
        {
            _path(folder, stem, ".pdf"): _render(figure, "pdf", {"CreationDate": None}),
            _path(folder, stem, ".png"): _render(figure, "png", {}),
            _path(folder, stem, ".csv"): to_csv(rows, columns),
        }
    )
    pyplot.show()


def _path(folder: str, stem: str, suffix: str) -> Path:
    """A dot in a name such as u_eps0.1 is part of it; only a format's own suffix is dropped."""
    name = re.sub(r"\.(pdf|png|csv|svg|eps|jpe?g)$", "", str(stem), flags=re.IGNORECASE)
    return Path(folder) / (name + suffix)


def _render(figure: Figure, kind: str, metadata: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=PRINT_DPI, metadata=metadata)
    return buffer.getvalue()


def to_csv(rows: Sequence[Row], columns: Sequence[str] = ()) -> bytes:
    """The given columns of the rows, or all, with a header; floats to twelve digits."""
    names, text = list(dict.fromkeys(columns or rows[0])), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(
        [f"{row[n]:.12g}" if isinstance(row[n], float) else row[n] for n in names] for row in rows
    )
    return text.getvalue().encode()


@dataclass(frozen=True, repr=False)
class Table:
    """Rows that display as a table, with floats to three digits."""

    rows: Sequence[Row]

    def _cells(self) -> list[list[str]]:
        body = [
            [f"{v:.3g}" if isinstance(v, float) else str(v) for v in row.values()]
            for row in self.rows
        ]
        return [list(self.rows[0]), *body] if body else [["no rows"]]

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)

    def _repr_html_(self) -> str:
        header, *body = self._cells()
        return typeset.html_table(header, body)


def claim(what: str, paper: str, ours: str, agrees: bool | None) -> Row:
    """A row of a table of the paper's claims. None means that the run cannot be compared."""
    verdict = "not comparable" if agrees is None else "as printed" if agrees else "DIFFERS"
    return {"claim": what, "paper": paper, "here": ours, "verdict": verdict}


def count_claim(what: str, paper: int, ours: int, comparable: bool) -> Row:
    """A claim about a count, which holds only for the paper's own settings."""
    return claim(what, str(paper), str(ours), paper == ours if comparable else None)


def rate_claim(fitted: Sequence[Row]) -> Row:
    """The claim of exponential convergence, given rows from `runs.convergence`."""
    rates, fits, orders = (
        np.array([row[k] for row in fitted]) for k in ("rate c", "R^2", "order k")
    )
    if np.isnan(rates).any():
        return claim("convergence", "exponential", "too few steps to fit", None)
    agrees = bool(fits.min() > GOOD_FIT and orders.min() > HIGH_ORDER)
    return claim("convergence", "exponential", f"rate {span(rates)}", agrees)


def span(values: Sequence[float] | Array) -> str:
    """The range of some numbers, to two digits."""
    low, high = (
        np.format_float_positional(v, 2, fractional=False, trim="-")
        for v in (min(values), max(values))
    )
    return f"{low} to {high}"


def save_table(folder: str, stem: str, rows: Sequence[Row]) -> Table:
    """Write rows as CSV, and return them for display."""
    write_together({Path(folder) / f"{stem}.csv": to_csv(rows)})
    return Table(rows)
