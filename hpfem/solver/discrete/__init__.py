"""One linear solve on one mesh, whose elements all have the same degree.

Read `sampling` for the data on a mesh, `scales` for the strength of each term, and `linear` for the
solve. `indicial` tells the kinds of singular end apart. It imports nothing else of the solver.
"""

from .linear import Discrete
from .sampling import FULL_DEGREE, Coefficients, Grid, SingularEnd, vanishes

__all__ = ["FULL_DEGREE", "Coefficients", "Discrete", "Grid", "SingularEnd", "vanishes"]
