"""The values whose pickles are kept, and the numbers that are read off each.

Run with a released version first on the path, this writes that version's fixtures:
``PYTHONPATH=<its checkout> python tests/release/stored.py <folder>``.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np

import hpfem
from hpfem import Mesh, Neumann, Problem, Robin
from hpfem.examples import example1, example2


def values():
    problem = Problem(
        eps=np.cosh,
        b=-1,
        d=2 + 1j,
        f=np.exp,
        domain=(0, 1),
        left=Neumann(1),
        right=Robin(1, 2, 3),
        breakpoints=[0.25],
        point_loads={0.5: 2},
    )
    history = hpfem.adapt(example2(1e-2), steps=3)
    try:
        hpfem.solve(example1(), rtol=1e-17)
    except hpfem.ConvergenceError as error:
        failure = error
    return {
        "problem": problem,
        "mesh": Mesh([0, 0.1, 1], [4, 2]),
        "solution": hpfem.solve(problem),
        "history": history,
        "indicator_parts": hpfem.indicator_parts(history[3].solution),
        "convergence_error": failure,
    }


def of_solution(u):
    x = np.linspace(*u.problem.domain, 7)
    return [*u(x), *u(x, nu=1), u.integrate(), u.unknowns, u.error or 0, *u.mesh.nodes]


def of_problem(problem):
    u = hpfem.solve(problem, rtol=1e-11)
    return [*problem.domain, *problem.breakpoints, problem.d, *u(np.linspace(0, 1, 7))]


def of_step(step):
    return [step.estimate, step.mu, *step.indicators, *of_solution(step.solution)]


READINGS = {
    "problem": of_problem,
    "mesh": lambda mesh: [*mesh.nodes, *mesh.degrees, *mesh.widths, mesh.mu],
    "solution": of_solution,
    "history": lambda history: [value for step in history for value in of_step(step)],
    "indicator_parts": lambda parts: [*np.concatenate(parts), *parts.eta],
    "convergence_error": lambda error: of_solution(error.solution),
}


def reading(name, value):
    numbers = np.array(READINGS[name](value), complex)
    return {"text": repr(value), "real": numbers.real.tolist(), "imag": numbers.imag.tolist()}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, value in values().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))
        (folder / f"{name}.json").write_text(json.dumps(reading(name, value)) + "\n")
