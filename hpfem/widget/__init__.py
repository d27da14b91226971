"""What only `hpfem.explore` needs: reading a run, its picture, and the controls.

It may import the values, the paper, `display` and `base`. Its files load Matplotlib and ipywidgets,
so `hpfem.explore` imports them on first use.
"""

from collections.abc import Callable

from ..problem import Problem

# A problem for each eps, and the eps at which the slider starts.
Family = Callable[[float], Problem]
FIRST_EPS = 1e-4
# The default limits of a run. Within them Example 2 converges down to eps = 1e-8, and a run that
# does not converge ends after seconds.
STEPS, MAX_DOFS = 1000, 50_000
