"""Random problems with known solutions, and the true error of a solution.

`python tests/known.py 5000` runs a larger sweep than the tests do and prints its statistics.
"""

import sys
from dataclasses import replace

import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy import special

import hpfem
from hpfem import Neumann, Problem, Robin


def true_error(u, exact):
    """max|u - exact| and max|exact|, sampled in every element and closing in on every node."""
    nodes = u.mesh.nodes
    near = 0.5 ** np.arange(5, 40, 3) if nodes.size < 2000 else np.empty(0)
    t = np.concatenate((np.linspace(0, 1, 29), near, 1 - near))
    x = (nodes[:-1, None] + np.diff(nodes)[:, None] * t).ravel()
    x = np.append(x, np.linspace(nodes[0], nodes[-1], 1001)).clip(nodes[0], nodes[-1])
    values = exact(x) + 0 * x
    return abs(u(x) - values).max(), abs(values).max()


def rescaled(problem, exact, length, height, factor):
    """The problem in x = length * (old x), for height * u, with the equation times factor."""

    def datum(value, scale):
        return (lambda x: scale * value(x / length)) if callable(value) else scale * value

    def end(condition):
        if isinstance(condition, Neumann):
            return Neumann(condition.g * height / length)
        if isinstance(condition, Robin):
            return Robin(condition.alpha, condition.beta * length, condition.g * height)
        return condition * height

    left, right = (end(problem.left), end(problem.right))[:: 1 if length > 0 else -1]
    return Problem(
        eps=datum(problem.eps, factor * length**2),
        b=datum(problem.b, factor * length),
        d=datum(problem.d, factor),
        f=datum(problem.f, factor * height),
        domain=sorted(length * x for x in problem.domain),
        left=left,
        right=right,
        breakpoints=[length * x for x in problem.breakpoints],
        point_loads={
            length * x: q * factor * height * abs(length) for x, q in problem.point_loads.items()
        },
    ), lambda x: height * exact(x / length)


def power(rng, low, high):
    return 10 ** rng.uniform(low, high)


def clamped(exact, domain=(0, 1), **data):
    return Problem(domain=domain, left=exact(domain[0]), right=exact(domain[1]), **data), exact


def layers(rng):
    """Constant coefficients, real or complex, with any kind of end condition."""
    eps, k = power(rng, -12, 0), rng.uniform(0.5, 15)
    b = rng.choice([0, 1, -1]) * power(rng, -2, 0)
    d = power(rng, -1, 1) * (exp(1j * rng.uniform(-1.5, 1.5)) if rng.random() < 0.3 else 1)
    q = (b + np.copysign(1, b) * sqrt(b * b + 4 * eps * d)) / 2
    down, up = sorted((q / eps, -d / q), key=np.real)
    a, c = rng.normal(size=2) * power(rng, -6, 0)

    def exact(x, nu=0):
        wave = k**nu * sin(k * x + 1 + nu * pi / 2)
        return a * down**nu * exp(down * x) + c * up**nu * exp(up * (x - 1)) + wave

    def end(x, sign):
        beta = sign * power(rng, -3, 1)
        robin = Robin(1, beta, exact(x) + beta * exact(x, 1))
        return [exact(x), Neumann(exact(x, 1)), robin][rng.integers(3)]

    def f(x):
        return (eps * k * k + d) * sin(k * x + 1) + b * k * cos(k * x + 1)

    return Problem(eps=eps, b=b, d=d, f=f, domain=(0, 1), left=end(0, -1), right=end(1, 1)), exact


def shock(rng):
    eps, at, k = power(rng, -9, -1), rng.uniform(0.1, 0.9), rng.uniform(1, 8)
    return clamped(
        lambda x: special.erf((x - at) / sqrt(2 * eps)) + cos(k * x),
        eps=eps,
        b=lambda x: at - x,
        f=lambda x: eps * k * k * cos(k * x) + (x - at) * k * sin(k * x),
    )


def waves(rng):
    k = power(rng, 0, 3.3) * (1 + 1j * rng.choice([0, power(rng, -4, -1)]))
    problem = Problem(eps=1, d=-k * k, domain=(0, 1), left=1, right=Robin(-1j * k, 1, 0))
    return problem, lambda x: exp(1j * k * x)


def airy(rng):
    eps, at = power(rng, -6, -1), rng.uniform(0.1, 0.9)
    return clamped(
        lambda x: special.airy((x - at) / eps ** (1 / 3))[0], eps=eps, d=lambda x: x - at
    )


def front(rng):
    """Variable coefficients, and a load that makes a steep front."""
    eps, w, at, flow = (
        power(rng, -10, 0),
        power(rng, -3, -1),
        rng.uniform(0.1, 0.9),
        rng.integers(2),
    )

    def f(x):
        u = np.tanh((x - at) / w)
        slope = (1 - u * u) / w
        diffusion = eps * slope * (cos(x) - 2 * (2 + sin(x)) * u / w)
        return flow * (1 + x * x) * slope + exp(x) * u - diffusion

    data = {"eps": lambda x: eps * (2 + sin(x)), "b": lambda x: flow * (1 + x * x), "d": exp}
    return clamped(lambda x: np.tanh((x - at) / w), f=f, **data)


def laminate(rng):
    """Diffusion that jumps, at places that are declared half of the time."""
    cuts = np.concatenate(([0], np.sort(rng.choice(np.arange(1, 97), 4, replace=False)) / 97, [1]))
    k = 10 ** rng.uniform(-4, 4, 5)
    resistance = np.append(0, (np.diff(cuts) / k).cumsum())
    return clamped(
        lambda x: np.interp(x, cuts, resistance),
        eps=lambda x: k[cuts[1:-1].searchsorted(x)],
        breakpoints=cuts if rng.random() < 0.5 else (),
    )


def step_load(rng):
    s, at = power(rng, -5, 0), rng.uniform(0.1, 0.9)
    return clamped(
        lambda x: -np.sign(x - at) * np.expm1(-abs(x - at) / s),
        eps=s * s,
        d=1,
        f=lambda x: np.sign(x - at),
    )


def point_load(rng):
    s, at = power(rng, -7, 0), rng.uniform(0.1, 0.9)
    return clamped(lambda x: exp(-abs(x - at) / s), eps=s * s, d=1, point_loads={at: 2 * s})


def narrow_source(rng):
    w, at, mass = power(rng, -3.3, -1.5), rng.uniform(0.05, 0.95), power(rng, -6, 1)

    def exact(x):
        z = (x - at) / w
        return x * (1 - x) - mass * w / 2 * (z * special.erf(z) + exp(-z * z) / sqrt(pi))

    return clamped(
        exact, eps=1, f=lambda x: 2 + mass / (w * sqrt(pi)) * exp(-(((x - at) / w) ** 2))
    )


def radial(rng):
    """The cylinder, with a vanishing eps or with a b that blows up."""
    s = power(rng, -5, 0)
    forms = [
        {"eps": lambda x: s * s * x, "d": lambda x: x},
        {"eps": s * s, "b": lambda x: -s * s / x, "d": 1},
    ]
    problem = Problem(domain=(0, 1), left=Neumann(0), right=1, **forms[rng.integers(2)])
    return problem, lambda x: special.i0e(x / s) / special.i0e(1 / s) * exp((x - 1) / s)


def cusp(rng):
    a = rng.uniform(0.2, 0.95)
    forms = [{"eps": lambda x: x ** (1 - a)}, {"eps": 1, "f": lambda x: a * (1 - a) * x ** (a - 2)}]
    return clamped(lambda x: x**a, **forms[rng.integers(2)])


def tabulated(rng):
    from scipy.interpolate import make_interp_spline

    knots = np.concatenate(([0], np.sort(rng.random(rng.integers(5, 60))), [1]))
    table = make_interp_spline(knots, rng.normal(size=knots.size), k=1)
    twice = table.antiderivative(2)
    problem, exact = clamped(lambda x: -twice(x), eps=1, f=table)
    return replace(problem, breakpoints=knots), exact


KINDS = [layers, layers, layers, shock, waves, airy, front, laminate, step_load, point_load]
KINDS += [narrow_source, radial, cusp, tabulated]


def sweep(count, seed=0):
    """Rows of (kind, number, rtol, true relative error, estimated one); NaN if refused."""
    for n in range(count):
        rng, kind = np.random.default_rng([seed, n]), KINDS[n % len(KINDS)]
        # A power of two scales x without rounding, so the exact solution stays exact in a layer.
        length = rng.choice([-1, 1]) * 2.0 ** rng.integers(-66, 67)
        problem, exact = rescaled(*kind(rng), length, power(rng, -20, 20), power(rng, -20, 20))
        rtol = 10.0 ** rng.integers(-10, -2)
        try:
            u = hpfem.solve(problem, rtol=rtol)
        except hpfem.SolveError:
            yield kind.__name__, n, rtol, np.nan, np.nan
        else:
            error, size = true_error(u, exact)
            yield kind.__name__, n, rtol, error / size, u.error / size


if __name__ == "__main__":
    rows = list(sweep(*map(int, sys.argv[1:])))
    rtol, error, estimate = np.array([row[2:] for row in rows]).T
    print(f"{len(rows)} problems: {np.isnan(error).sum()} refused, {(error > rtol).sum()} wrong")
    ratio = (estimate / error.clip(1e-300))[error > 1e-14]
    print("u.error / true error above 1e-14, at 0, 5, 50, 95, 100 %:")
    print(*(f"{value:.2g}" for value in np.percentile(ratio, [0, 5, 50, 95, 100])))
    for row in rows:
        if not row[3] <= min(row[2], max(row[4], 1e-14)):
            print("{} {}: rtol {:.0e}, error {:.1e}, estimate {:.1e}".format(*row))
