import math

import numpy as np
import pytest

import hpfem
from hpfem import Mesh, Neumann, Robin

from kinds import state


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"eps": 0}, "eps must be positive"),
        ({"eps": -1e-3}, "eps must be positive.*multiply the equation by -1"),
        ({"eps": 1j}, "eps must be real"),
        ({"eps": "1e-4"}, "eps must be a number"),
        ({"d": np.nan}, "d must be finite"),
        ({"f": np.ones(5)}, "f=scipy.interpolate.CubicSpline"),
        ({"domain": (1, 0)}, "domain"),
        ({"domain": (0, np.nan)}, "domain must be finite"),
        ({"domain": (np.inf, np.inf)}, "a < b"),
        ({"domain": (0, np.inf), "right": Neumann(0)}, "right must be a number, the limit"),
        ({"domain": 1}, "domain must be a pair"),
        ({"left": "free"}, "left.*Neumann"),
        ({"breakpoints": [2]}, "breakpoints"),
        ({"point_loads": {0: 1}}, "point_loads.*Neumann"),
        ({"point_loads": [0.5]}, "point_loads"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        state(**changes)


def test_an_empty_robin_condition_is_refused():
    with pytest.raises(ValueError, match="alpha and beta"):
        Robin(0, 0, 1)


@pytest.mark.parametrize("driver", [hpfem.solve, lambda p: hpfem.galerkin(p, Mesh([0, 1], 2))])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"f": lambda x: np.where(x > 0.7, np.nan, 1)}, r"f is nan at x = 0\.7"),
        ({"d": lambda x: math.sqrt(0.7 - x)}, r"d raised .* at x = 0\.7"),
        ({"f": lambda x: 1 / (x - 0.3)}, r"f is inf at x = 0\.3.*breakpoints"),
        ({"eps": lambda x: 0.7 - x}, r"eps must be positive.* at x = 0\.7"),
        ({"eps": lambda x: 0 * x}, "eps must be positive"),
        ({"eps": lambda x: 1j - x}, "eps must be real"),
        ({"f": lambda x: None}, "f must return one number"),
        ({"f": lambda x: [1, 2]}, "f must return one number"),
        ({"b": lambda x, y: x}, "b must take one float"),
    ],
)
def test_bad_functions_are_named_with_the_place(driver, changes, words):
    with pytest.raises((ValueError, TypeError), match=words):
        driver(state(**changes))


@pytest.mark.parametrize(
    ("plain", "vectorised"),
    [
        (math.sin, np.sin),
        (lambda x: 1 if x > 0.3 else 0, lambda x: x > 0.3),
        (lambda x: max(x, 0.3), lambda x: np.maximum(x, 0.3)),
        (lambda x: 2, 2.0),
        (lambda x: np.linalg.norm(x), abs),
        (lambda x: math.sin(x - 0.5) / (x - 0.5), lambda x: np.sinc((x - 0.5) / np.pi)),
    ],
)
def test_functions_of_one_float(plain, vectorised):
    u, v = (hpfem.galerkin(state(f=f), Mesh.uniform((0, 1), 3, 4)) for f in (plain, vectorised))
    assert u.coefficients == pytest.approx(v.coefficients, abs=1e-15)


def test_a_function_may_overwrite_its_argument():
    def shifted(x):
        x -= 1
        return x

    u, v = (hpfem.solve(state(d=d, f=np.sin)) for d in (shifted, lambda x: x - 1))
    assert u(0.4) == v(0.4)


def test_display():
    problem = state(
        eps=np.exp, b=-1, d=2e-8 + 1j, point_loads={0.5: 3}, left=Neumann(1), right=Robin(1, -2, 0)
    )
    assert repr(problem) == (
        "<Problem -(eps(x) u')' - u' + (2e-08+1i) u = 3 delta(x - 0.5) on (0, 1), "
        "u'(0) = 1, u(1) - 2 u'(1) = 0>"
    )
    assert r"-(\varepsilon(x)\,u')' - u' + (2 \cdot 10^{-8}+1i)\,u" in problem._repr_latex_()


def test_breakpoints_that_differ_by_rounding_are_one():
    assert state(domain=(0, 0.3), breakpoints=np.cumsum([0.1, 0.2])).breakpoints == (0.1, 0.3)
    assert state(breakpoints=[0.1 + 0.2, 0.3, -1e-16]).breakpoints == (0, 0.3)
