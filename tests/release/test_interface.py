"""Every call that the interface page of version 1 (commit d785b42) describes still works."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import hpfem
from hpfem import Mesh, Neumann, Problem, Robin

PARABOLA = Problem(eps=1, f=2, domain=(0, 1))  # x (1 - x)


def test_problems():
    problem = Problem(
        eps=1,
        domain=(0, 1),
        b=0,
        d=0,
        f=0,
        left=Neumann(g=1),
        right=Robin(alpha=1, beta=2, g=0),
        breakpoints=(0.25,),
        point_loads={0.5: 2},
    )
    u = hpfem.solve(problem=problem, rtol=1e-8, atol=0, max_dofs=2_100_000)
    assert u([0, 0.5, 1]) == pytest.approx([2, 2.5, 2])
    assert (problem.left.g, problem.right.beta, problem.breakpoints) == (1, 2, (0.25,))
    assert "u''" in problem._repr_latex_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.eps = 2


def test_meshes():
    mesh = Mesh.uniform(domain=(0, 1), elements=2, degree=3)
    finer = mesh.refine(bisect=[True, False], enrich=[False, True])
    assert finer == Mesh(nodes=[0, 0.25, 0.5, 1], degrees=[3, 3, 4])
    assert (len(finer), finer.mu, list(finer.widths)) == (3, 2, [0.25, 0.25, 0.5])


def test_solutions():
    mesh = Mesh([0, 1], 2)
    u = hpfem.galerkin(problem=PARABOLA, mesh=mesh)
    assert (u(x=0.5), u(0, nu=1), u.integrate(a=0, b=1)) == pytest.approx((1 / 4, 1, 1 / 6))
    assert u.to_bpoly()(0.5) == pytest.approx(1 / 4)
    assert u.coefficients == pytest.approx([1 / 6, 0, -1 / 6])
    assert (u.problem, u.mesh, u.unknowns, u.error) == (PARABOLA, mesh, 1, None)
    assert hpfem.Solution(PARABOLA, mesh, u.coefficients, 0.1)(0.5) == u(0.5)


def test_a_small_budget_is_enough_for_a_small_solution():
    u = hpfem.solve(PARABOLA, max_dofs=4)
    assert u.unknowns <= 4 and u(0.5) == pytest.approx(1 / 4)


def test_the_functions_of_the_paper():
    problem, exact = hpfem.examples.example1(eps=1e-4), hpfem.examples.example1_exact(eps=1e-4)
    u = hpfem.galerkin(problem, Mesh.uniform((-1, 1)))
    volume, oscillation, jump, alpha, beta, gamma = parts = hpfem.indicator_parts(u=u)
    assert hpfem.indicators(u=u) == pytest.approx(np.sqrt(volume**2 + oscillation**2 + jump**2))
    assert (alpha.size, beta.size, gamma.size) == (10, 10, 11)
    assert hpfem.mark(eta=parts.eta, theta=0.5).sum() == 2
    assert hpfem.smoothness(u=u).shape == (10,)
    lower, upper = hpfem.error_bounds(u=u)
    assert lower <= hpfem.energy_error(u=u, exact=exact) <= upper


def test_histories():
    history = hpfem.adapt(
        problem=hpfem.examples.example2(eps=1e-2),
        steps=3,
        tol=0,
        theta=0.5,
        tau=0.6,
        mesh=Mesh.uniform((-1, 1)),
        max_dofs=1000,
        progress=False,
        refine="h",
    )
    step = history[-1]
    assert (len(history), history.reason) == (4, "steps")
    assert history[:1] + history[1:] == tuple(history)
    assert (step.mesh, step.unknowns, step.mu) == (step.solution.mesh, len(step.mesh) - 1, 2)
    assert step.estimate == pytest.approx(np.linalg.norm(step.indicators))


def test_own_rules():
    history = hpfem.adapt(
        hpfem.examples.example1(1e-6),
        steps=5,
        indicator=lambda u: hpfem.indicator_parts(u).volume,
        marker=lambda eta: eta > 0.5 * eta.max(),
        refine=lambda u: u.mesh.widths < 0.01,
    )
    assert repr(history) == "<History: steps 0 to 5, stopped by 'steps'>"


def test_the_gallery():
    problem, exact = hpfem.examples.cash_mazzia(number=1, eps=1e-2)
    assert hpfem.solve(problem)(0.1) == pytest.approx(exact(0.1))


def test_plots():
    history = hpfem.adapt(hpfem.examples.example1(), steps=2)
    u, exact, axes = history[2].solution, hpfem.examples.example1_exact(), Figure().subplots(4)
    drawn = [
        hpfem.plot.solution(u=u, ax=axes[0]),
        hpfem.plot.mesh(mesh=u.mesh, ax=axes[1]),
        hpfem.plot.indicators(u=u, ax=axes[2]),
        hpfem.plot.convergence(history=history, x="step", exact=exact, ax=axes[3]),
    ]
    assert drawn == list(axes) and all(ax.has_data() for ax in axes)


def test_errors():
    with pytest.raises(hpfem.IllPosedError):
        hpfem.solve(Problem(eps=1, domain=(0, 1), left=Neumann(0), right=Neumann(0)))
    with pytest.raises(hpfem.ConvergenceError) as caught:
        hpfem.solve(PARABOLA, rtol=1e-17)
    assert isinstance(caught.value, hpfem.SolveError)
    assert caught.value.solution(0.5) == pytest.approx(1 / 4)
    with pytest.raises(ValueError, match="rtol"):
        hpfem.solve(PARABOLA, rtol=-1)


def test_a_fresh_process_finds_the_modules_by_both_spellings():
    code = "import hpfem.solve, hpfem.drawing; hpfem.plot.mesh; hpfem.examples.example1"
    code += "; from hpfem import *; print(callable(hpfem.solve), callable(galerkin))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True True\n"
