"""Nonlinear problems that have one solution only, or whose known one is the stable one."""

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from hpfem import Neumann, Problem

from kinds import any_end, clamped, known, pick, power, wave

# Each rises with u. Some are steep, some saturate, one has a kink.
REACTIONS = [
    np.sinh,
    lambda u: u**3 + u / 10,
    lambda u: exp(2 * u),
    lambda u: u * abs(u) + u,
    lambda u: np.arctan(5 * u) + u / 5,
    lambda u: u**7 + u,
    lambda u: u / (8 + u),
]


def layered(rng, width):
    """A smooth function, with a layer of this width at each end."""
    smooth, (a, c) = wave(rng), rng.uniform(-1, 1, 2)

    def exact(x, nu=0):
        layers = a * (-1) ** nu * exp(-x / width) + c * exp((x - 1) / width)
        return smooth(x, nu) / 2 + layers / width**nu

    return exact


def nonlinear_end(rng, exact, x, outward):
    """Any linear end, or one that loses heat faster than linearly."""
    loss, weight = pick(rng, np.sinh, lambda u: u**3 + u, exp), outward * power(rng, -3, 0)
    value = loss(exact(x)) + weight * exact(x, 1)
    return pick(rng, any_end(rng, exact, x, outward), lambda u, du: loss(u) + weight * du - value)


def reaction(rng):
    eps, r = power(rng, -10, 0), pick(rng, *REACTIONS)
    exact = layered(rng, sqrt(eps))
    ends = {"left": nonlinear_end(rng, exact, 0, -1), "right": nonlinear_end(rng, exact, 1, 1)}

    def f(x):
        return (1 + x) * r(exact(x)) - eps * exact(x, 2)

    return Problem(eps=eps, g=lambda x, u, du: (1 + x) * r(u), f=f, domain=(0, 1), **ends), exact


def transport(rng):
    """A flow whose speed depends on u, with a layer at the outflow."""
    eps, smooth, c = power(rng, -7, -1), wave(rng), rng.uniform(-1, 1)
    r, speed = pick(rng, *REACTIONS[:2], np.zeros_like), pick(rng, exp, lambda u: 1 + u * u)

    def exact(x, nu=0):
        return smooth(x, nu) / 3 + c * (-1 / eps) ** nu * exp(-x / eps)

    def g(x, u, du):
        return r(u) - speed(u) * du

    return clamped(exact, eps=eps, g=g, f=lambda x: g(x, exact(x), exact(x, 1)) - eps * exact(x, 2))


def burgers(rng):
    """A shock that a reaction holds in place."""
    eps, at = power(rng, -4, -1), rng.uniform(0.2, 0.8)

    def exact(x, nu=0):
        z = np.tanh((x - at) / (2 * eps))
        return (-z, (z * z - 1) / (2 * eps))[nu]

    return clamped(exact, eps=eps, g=lambda x, u, du: u * du, d=1, f=exact)


def conduction(rng):
    """A conductivity that depends on u, with a source and any ends."""
    smooth, a = wave(rng), rng.uniform(0.3, 3)
    k, k_u = pick(
        rng,
        (lambda u: exp(a * u), lambda u: a * exp(a * u)),
        (lambda u: 1 + a * u * u, lambda u: 2 * a * u),
        (lambda u: 1 / (1 + a * u * u), lambda u: -2 * a * u / (1 + a * u * u) ** 2),
    )

    def exact(x, nu=0):
        return smooth(x, nu) / 2

    def f(x):
        return exact(x) - k(exact(x)) * exact(x, 2) - k_u(exact(x)) * exact(x, 1) ** 2

    right = pick(rng, exact(1), lambda u, du: k(u) * du + u - k(exact(1)) * exact(1, 1) - exact(1))
    return Problem(
        eps=1, k=lambda x, u: k(u), d=1, f=f, domain=(0, 1), left=exact(0), right=right
    ), exact


def wall(rng):
    """Two materials whose conductivities grow with u, and a source between them."""
    at, ratio, load, m = (
        rng.uniform(0.2, 0.8),
        power(rng, -2, 2),
        rng.uniform(0, 5),
        rng.integers(1, 8),
    )
    first = rng.uniform(0.5, 5) + load

    def potential(x):
        return first * np.minimum(x, at) + (first - load) / ratio * np.maximum(x - at, 0)

    exact = known(
        lambda x: (1 + (m + 1) * potential(x)) ** (1 / (m + 1)),
        lambda x: np.where(x < at, first, (first - load) / ratio) / exact(x) ** m,
    )
    return clamped(
        exact, eps=1, k=lambda x, u: np.where(x < at, 1, ratio) * u**m, point_loads={at: load}
    )


def pellet(rng):
    """A reaction in a ball or a cylinder."""
    eps, m, k, r = power(rng, -6, 0), rng.integers(1, 3), rng.uniform(1, 8), pick(rng, *REACTIONS)
    exact = known(lambda x: cos(k * x), lambda x: -k * sin(k * x))

    def f(x):
        return r(exact(x)) + eps * k * k * (cos(k * x) + m * np.sinc(k * x / pi))

    forms = (
        {"eps": eps, "b": lambda x: -eps * m / x, "g": lambda x, u, du: r(u), "f": f},
        {"eps": eps, "g": lambda x, u, du: r(u) - eps * m * du / x, "f": f},
        {
            "eps": lambda x: eps * x**m,
            "g": lambda x, u, du: x**m * r(u),
            "f": lambda x: x**m * f(x),
        },
    )
    right = nonlinear_end(rng, exact, 1, 1)
    return Problem(domain=(0, 1), left=Neumann(0), right=right, **pick(rng, *forms)), exact


def bratu(rng):
    """The lower branch, up to very near its fold."""
    theta = 1.19967864 * (1 - power(rng, -2.5, -0.1))
    strength = 2 * (theta / np.cosh(theta)) ** 2
    exact = known(
        lambda x: 2 * np.log(np.cosh(theta) / np.cosh(theta * x)),
        lambda x: -2 * theta * np.tanh(theta * x),
    )
    return Problem(eps=1, g=lambda x, u, du: -strength * exp(u), domain=(-1, 1)), exact


def double_layer(rng):
    """The Poisson-Boltzmann equation at a charged wall."""
    s, q = power(rng, -6, 0), np.tanh(rng.uniform(0.1, 14) / 4)
    exact = known(
        lambda x: 4 * np.arctanh(q * exp(-x / s)), lambda x: -2 / s * np.sinh(exact(x) / 2)
    )
    left, right = (
        pick(rng, exact(0), Neumann(exact(0, 1))),
        pick(rng, exact(1), Neumann(exact(1, 1))),
    )
    return Problem(
        eps=s * s, g=lambda x, u, du: np.sinh(u), domain=(0, 1), left=left, right=right
    ), exact


def corner(rng):
    """The viscous eikonal equation."""
    eps, at = power(rng, -6, -1), rng.uniform(0.2, 0.8)
    exact = known(
        lambda x: -eps * np.logaddexp((x - at) / eps, (at - x) / eps),
        lambda x: np.tanh((at - x) / eps),
    )
    return clamped(exact, eps=eps, g=lambda x, u, du: du * du, f=1)


KINDS = [
    reaction,
    reaction,
    transport,
    burgers,
    conduction,
    wall,
    pellet,
    bratu,
    double_layer,
    corner,
]
