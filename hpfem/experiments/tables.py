"""Rows of results: as a table in a notebook, and as a CSV file."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import Array
from ..display import typeset
from .files import write_together

Row = Mapping[str, Any]


def table_of(**columns: Iterable[Any]) -> list[Row]:
    """Rows from columns."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def to_csv(rows: Sequence[Row], columns: Sequence[str] = ()) -> bytes:
    """The given columns of the rows, or all, with a header; floats to twelve digits."""
    names, text = list(dict.fromkeys(columns or (rows[0] if rows else ()))), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(
        [f"{row[n]:.12g}" if isinstance(row[n], float) else row[n] for n in names] for row in rows
    )
    return text.getvalue().encode()


@dataclass(frozen=True, repr=False)
class Table:
    """Rows that display as a table, with floats to three digits and a dash for NaN."""

    rows: Sequence[Row]

    def _cells(self) -> list[list[str]]:
        names = list(dict.fromkeys(name for row in self.rows for name in row))
        body = [[_cell(row.get(name, np.nan)) for name in names] for row in self.rows]
        return [names, *body] if body else [["no rows"]]

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)

    def _repr_html_(self) -> str:
        header, *body = self._cells()
        return typeset.html_table(header, body)


def save_table(folder: str, stem: str, rows: Sequence[Row]) -> Table:
    """Write rows as CSV, and return them for display."""
    write_together({Path(folder) / f"{stem}.csv": to_csv(rows)})
    return Table(rows)


def read_table(path: Path) -> list[dict[str, Any]]:
    """The rows of a CSV file, with numbers as numbers."""
    with path.open(encoding="utf-8", newline="") as file:
        return [{name: _value(text) for name, text in row.items()} for row in csv.DictReader(file)]


def measured(values: ArrayLike) -> Array:
    """The values that are not NaN, which stands for what could not be measured."""
    flat = np.asarray(values, float).ravel()
    return flat[~np.isnan(flat)]


def span(values: ArrayLike, digits: int = 2) -> str:
    """The range of the measured values."""
    found = measured(values)
    if not found.size:
        return "not measured"
    ends = (f"{float(f'{v:.{digits}g}'):g}" for v in (found.min(), found.max()))
    return " to ".join(dict.fromkeys(ends))


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return "-" if np.isnan(value) else f"{float(f'{value:.3g}'):g}"


def _value(text: str) -> Any:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return text
