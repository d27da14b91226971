"""The seeded sweep over random problems with known solutions, and the true error of a solution.

`python tests/known.py linear 20000` runs a larger sweep than the tests do and prints its
statistics. A third argument is the seed, and any more name the kinds to run.
"""

import re
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np

import hpfem
from hpfem import Neumann, Problem, Robin

from kinds import everyday, hostile, nonlinear, unbounded

FAMILIES = {
    "linear": everyday.KINDS + hostile.KINDS,
    "nonlinear": nonlinear.KINDS,
    "unbounded": unbounded.KINDS,
}


def true_error(u, exact, nu=0):
    """max|u - exact| and max|exact|, sampled in every element and closing in on every node.

    A slope may jump at an inner node, so it is not sampled within rounding of one.
    """
    nodes = u.mesh.nodes
    near = 0.5 ** np.arange(5, 40, 3) if nodes.size < 2000 else np.empty(0)
    t = np.concatenate((np.linspace(0, 1, 29), near, 1 - near))
    x = (nodes[:-1, None] + np.diff(nodes)[:, None] * t).ravel()
    x = np.append(x, np.linspace(nodes[0], nodes[-1], 1001)).clip(nodes[0], nodes[-1])
    for end, node in zip(u.problem.domain, nodes[[0, -1]], strict=True):
        if np.isinf(end):
            x = np.append(x, node + np.sign(end) * np.ptp(nodes) * np.logspace(-9, 6, 2000))
    if nu:
        below, above = (nodes[1:-1].searchsorted(x + s * abs(np.spacing(x))) for s in (-4, 4))
        x = x[below == above]
    with np.errstate(all="ignore"):
        values = (exact(x, nu) if nu else exact(x)) + 0 * x
    return abs(u(x, nu) - values).max(), abs(values).max()


def rescaled(problem, exact, length, height, factor):
    """The problem in x = length * (old x), for height * u, with the equation times factor."""

    def datum(value, scale):
        return (lambda x: scale * value(x / length)) if callable(value) else scale * value

    def end(condition):
        if callable(condition):
            return lambda u, du: condition(u / height, du * length / height)
        if isinstance(condition, Neumann):
            return Neumann(condition.g * height / length)
        if isinstance(condition, Robin):
            return Robin(condition.alpha, condition.beta * length, condition.g * height)
        return condition * height

    def g(x, u, du):
        return factor * height * problem.g(x / length, u / height, du * length / height)

    def k(x, u):
        return problem.k(x / length, u / height)

    def scaled(x, nu=0):
        return height / length * exact(x / length, 1) if nu else height * exact(x / length)

    left, right = (end(problem.left), end(problem.right))[:: 1 if length > 0 else -1]
    return Problem(
        eps=datum(problem.eps, factor * length**2),
        b=datum(problem.b, factor * length),
        d=datum(problem.d, factor),
        f=datum(problem.f, factor * height),
        domain=sorted(length * x for x in problem.domain),
        g=problem.g and g,
        k=k if callable(problem.k) else problem.k,
        left=left,
        right=right,
        breakpoints=[length * x for x in problem.breakpoints],
        point_loads={
            length * x: q * factor * height * abs(length) for x, q in problem.point_loads.items()
        },
    ), scaled


class Row(NamedTuple):
    """The errors are relative, and NaN if there is no result. Advice that was given is followed."""

    kind: str
    number: int
    refusal: str
    rtol: float
    error: float = np.nan
    estimate: float = np.nan
    slope_error: float = np.nan

    @property
    def wrong(self):
        return bool(self.error > self.rtol or self.slope_error > 1000 * self.rtol)


def case(kinds, n, seed=0):
    """A kind's name, a problem in random units, its solution and a tolerance."""
    rng, kind = np.random.default_rng([seed, n]), kinds[n % len(kinds)]
    # Powers of two scale without rounding, so that the exact solution stays exact.
    length, height, factor = rng.choice([-1, 1], 3) ** [1, 1, 2] * 2.0 ** rng.integers(-66, 67, 3)
    problem, exact = rescaled(*kind(rng), length, height, factor)
    return kind.__name__, problem, exact, 10.0 ** rng.integers(-10, -2)


def sweep(kinds, count, seed=0):
    for n in range(count):
        (name, problem, exact, rtol), refusal = case(kinds, n, seed), ""
        try:
            u = hpfem.solve(problem, rtol=rtol)
        except hpfem.SolveError as error:
            refusal = f"rtol {rtol:.0e}: {error}"
            if not (advice := re.search(r"rtol = (\d\S+),", refusal)):
                yield Row(name, n, refusal, rtol)
                continue
            u = hpfem.solve(problem, rtol=(rtol := float(advice[1])))
        (error, size), (slope_error, slope) = true_error(u, exact), true_error(u, exact, 1)
        yield Row(name, n, refusal, rtol, error / size, u.error / size, slope_error / slope)


def report(rows):
    refused = [row for row in rows if row.refusal]
    advised = sum(row.error >= 0 for row in refused)
    print(f"{len(rows)} problems: {sum(row.wrong for row in rows)} wrong, {len(refused)} refused")
    print(f"{advised} refusals advised an rtol; by kind:", dict(Counter(r.kind for r in refused)))
    ratios = [row.estimate / row.error for row in rows if row.error > 1e-13]
    print("u.error / true error above 1e-13, at 0, 5, 50, 95, 100 %:")
    print(*(f"{value:.2g}" for value in np.percentile(ratios or [np.nan], [0, 5, 50, 95, 100])))
    for row in rows:
        if row.wrong or row.refusal or row.error > max(row.estimate, 1e-13):
            numbers = "rtol {:.0e}, error {:.1e}, estimate {:.1e}, slope {:.1e}".format(*row[3:])
            print("WRONG" * row.wrong, row.kind, row.number, numbers, row.refusal[:170])


if __name__ == "__main__":
    family, count, seed, *names = sys.argv[1:] + ["0"] * (len(sys.argv) == 3)
    chosen = [kind for kind in FAMILIES[family] if kind.__name__ in names or not names]
    report(list(sweep(chosen, int(count), int(seed))))
