"""Linear problems of the kinds that people bring."""

from dataclasses import replace

import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy import interpolate, special

from hpfem import Neumann, Problem, Robin

from kinds import any_end, clamped, known, pick, power, wave


def layers(rng):
    """Constant coefficients, real or complex, with any kind of end condition."""
    eps, smooth = power(rng, -12, 0), wave(rng)
    b = rng.choice([0, 1, -1]) * power(rng, -2, 0)
    d = power(rng, -1, 1) * (exp(1j * rng.uniform(-1.5, 1.5)) if rng.random() < 0.3 else 1)
    q = (b + np.copysign(1, b) * sqrt(b * b + 4 * eps * d)) / 2
    down, up = sorted((q / eps, -d / q), key=np.real)
    a, c = rng.normal(size=2) * power(rng, -6, 0)
    weak = rng.random() < 0.3  # layers in the slope only, which a given value would round away
    a, c = (a / max(abs(down), 1), c / max(abs(up), 1)) if weak else (a, c)

    def exact(x, nu=0):
        return a * down**nu * exp(down * x) + c * up**nu * exp(up * (x - 1)) + smooth(x, nu)

    def f(x):
        return -eps * smooth(x, 2) + b * smooth(x, 1) + d * smooth(x)

    left, right = any_end(rng, exact, 0, -1), any_end(rng, exact, 1, 1)
    if weak:
        left, right = Neumann(exact(0, 1)), Robin(1, 1, exact(1) + exact(1, 1))
    return Problem(eps=eps, b=b, d=d, f=f, domain=(0, 1), left=left, right=right), exact


def shock(rng):
    eps, at, smooth = power(rng, -9, -1), rng.uniform(0.1, 0.9), wave(rng)
    w = sqrt(2 * eps)
    exact = known(
        lambda x: special.erf((x - at) / w) + smooth(x),
        lambda x: 2 / sqrt(pi) / w * exp(-(((x - at) / w) ** 2)) + smooth(x, 1),
    )
    return clamped(
        exact, eps=eps, b=lambda x: at - x, f=lambda x: (at - x) * smooth(x, 1) - eps * smooth(x, 2)
    )


def waves(rng):
    k = power(rng, 0, 3.3) * (1 + 1j * rng.choice([0, power(rng, -4, -1)]))
    problem = Problem(eps=1, d=-k * k, domain=(0, 1), left=1, right=Robin(-1j * k, 1, 0))
    return problem, lambda x, nu=0: (1j * k) ** nu * exp(1j * k * x)


def airy(rng):
    eps, at = power(rng, -6, -1), rng.uniform(0.1, 0.9)
    k = eps ** (-1 / 3)
    return clamped(
        lambda x, nu=0: k**nu * special.airy(k * (x - at))[nu], eps=eps, d=lambda x: x - at
    )


def front(rng):
    """Variable coefficients, and a load that makes a steep front."""
    eps, w, at = power(rng, -10, 0), power(rng, -3, -1), rng.uniform(0.1, 0.9)
    flow = rng.integers(2)
    exact = known(lambda x: np.tanh((x - at) / w), lambda x: (1 - exact(x) ** 2) / w)

    def f(x):
        u, slope = exact(x), exact(x, 1)
        diffusion = eps * slope * (cos(x) - 2 * (2 + sin(x)) * u / w)
        return flow * (1 + x * x) * slope + exp(x) * u - diffusion

    data = {"eps": lambda x: eps * (2 + sin(x)), "b": lambda x: flow * (1 + x * x), "d": exp}
    return clamped(exact, f=f, **data)


def laminate(rng):
    """Diffusion that jumps, at places that are declared half of the time."""
    count = pick(rng, 4, 4, 40, 95)
    cuts = np.r_[0, np.sort(rng.choice(np.arange(1, 97), count, replace=False)) / 97, 1]
    k = 10 ** rng.uniform(-4, 4, count + 1)
    resistance = np.append(0, (np.diff(cuts) / k).cumsum())

    def eps(x):
        return k[cuts[1:-1].searchsorted(x, side="right")]

    exact = known(lambda x: np.interp(x, cuts, resistance), lambda x: 1 / eps(x))
    return clamped(exact, eps=eps, breakpoints=pick(rng, cuts, ()))


def step_load(rng):
    s, at = power(rng, -5, 0), rng.uniform(0.1, 0.9)
    exact = known(
        lambda x: -np.sign(x - at) * np.expm1(-abs(x - at) / s), lambda x: exp(-abs(x - at) / s) / s
    )
    return clamped(exact, eps=s * s, d=1, f=lambda x: np.sign(x - at))


def point_load(rng):
    s, at = power(rng, -7, 0), rng.uniform(0.1, 0.9)
    exact = known(lambda x: exp(-abs(x - at) / s), lambda x: np.sign(at - x) * exact(x) / s)
    return clamped(exact, eps=s * s, d=1, point_loads={at: 2 * s})


def narrow_source(rng):
    w, at, mass = power(rng, -3.3, -1.5), rng.uniform(0.05, 0.95), power(rng, -6, 1)

    def value(x):
        z = (x - at) / w
        return x * (1 - x) - mass * w / 2 * (z * special.erf(z) + exp(-z * z) / sqrt(pi))

    exact = known(value, lambda x: 1 - 2 * x - mass / 2 * special.erf((x - at) / w))
    return clamped(exact, eps=1, f=lambda x: 2 + mass / w / sqrt(pi) * exp(-(((x - at) / w) ** 2)))


def radial(rng):
    """The cylinder, with a vanishing eps or with a b that blows up."""
    s = power(rng, -5, 0)
    forms = {"eps": lambda x: s * s * x, "d": lambda x: x}, {"b": lambda x: -s * s / x, "d": 1}
    data = {"eps": s * s} | pick(rng, *forms)

    def exact(x, nu=0):
        return special.ive(nu, x / s) / special.i0e(1 / s) * exp((x - 1) / s) / s**nu

    return Problem(domain=(0, 1), left=Neumann(0), right=1, **data), exact


def cusp(rng):
    a = rng.uniform(0.2, 0.95)
    forms = {"eps": lambda x: x ** (1 - a)}, {"eps": 1, "f": lambda x: a * (1 - a) * x ** (a - 2)}
    return clamped(known(lambda x: x**a), **pick(rng, *forms))


def tabulated(rng):
    knots = np.r_[0, np.sort(rng.random(rng.integers(5, 60))), 1]
    table = interpolate.make_interp_spline(knots, rng.normal(size=knots.size), k=1)
    twice = table.antiderivative(2)
    problem, exact = clamped(lambda x, nu=0: -twice(x, nu), eps=1, f=table)
    return replace(problem, breakpoints=knots), exact


KINDS = [layers, layers, shock, waves, airy, front, laminate, step_load, point_load]
KINDS += [narrow_source, radial, cusp, tabulated]
