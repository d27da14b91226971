"""The record of an adaptive run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from .base.checks import Array
from .display import typeset
from .mesh import Mesh
from .solution import Solution

# A longer history displays its first and last rows only.
SHOWN_ROWS = 16


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """One pass of Algorithm 1: the solution and its indicators."""

    solution: Solution
    indicators: Array

    @property
    def mesh(self) -> Mesh:
        """The hp-mesh."""
        return self.solution.mesh

    @property
    def estimate(self) -> float:
        """The root of the sum of the squared indicators."""
        return float(np.linalg.norm(self.indicators))

    @property
    def unknowns(self) -> int:
        """The dimension of the discrete space."""
        return self.solution.unknowns

    @property
    def mu(self) -> float:
        """The shape regularity of the mesh. Algorithm 1 does not bound it."""
        return self.mesh.mu

    def __repr__(self) -> str:
        size = f"{len(self.mesh)} elements, {self.unknowns} unknowns"
        return f"<Step: {size}, estimate {self.estimate:.2e}>"


@dataclass(frozen=True, eq=False, repr=False)
class History(Sequence[Step]):
    """The steps of `adapt`; ``history[n]`` is the state after n refinements.

    Attributes
    ----------
    reason : str
        Why it stopped: "steps", "tolerance", "rounding floor", "degree limit", "size limit" or
        "nothing marked".
    """

    _steps: tuple[Step, ...]
    reason: str

    @overload
    def __getitem__(self, n: int) -> Step: ...
    @overload
    def __getitem__(self, n: slice) -> Sequence[Step]: ...
    def __getitem__(self, n: Any) -> Any:
        try:
            return self._steps[n]
        except IndexError:
            raise IndexError(
                f"there is no step {n}: the run stopped at step {len(self) - 1} ({self.reason})"
            ) from None

    def __len__(self) -> int:
        return len(self._steps)

    def __repr__(self) -> str:
        return f"<History: steps 0 to {len(self) - 1}, stopped by {self.reason!r}>"

    def _repr_html_(self) -> str:
        header = "step", "elements", "max degree", "unknowns", "mu", "estimate"
        rows = [
            [
                *map(str, (n, len(s.mesh), s.mesh.degrees.max(), s.unknowns)),
                f"{s.mu:.3g}",
                f"{s.estimate:.2e}",
            ]
            for n, s in enumerate(self)
        ]
        if len(rows) > SHOWN_ROWS:
            rows[SHOWN_ROWS // 2 : -SHOWN_ROWS // 2] = [["..."] * len(header)]
        return typeset.html_table(header, rows, f"Stopped by: {self.reason}")
