"""Problems on a half-line or the whole line."""

import numpy as np
from numpy import cos, exp, inf, pi, sin, sqrt
from scipy import special

from hpfem import Neumann, Problem

from kinds import any_end, known, pick, power


def half_line(rng, exact, limit=0, start=0, **data):
    left = any_end(rng, exact, start, -1)
    return Problem(domain=(start, inf), left=left, right=limit, **data), exact


def decay(rng):
    """Constant coefficients, real or complex, and a limit that need not be 0."""
    eps, limit, b = (
        power(rng, -10, 1),
        pick(rng, 0, rng.normal()),
        pick(rng, 0, 1, -1) * power(rng, -1, 0),
    )
    d = power(rng, -1, 1) * pick(rng, 1, 1, exp(1j * rng.uniform(-3, 3)) if b == 0 else 1)
    root = sqrt(b * b + 4 * eps * d)
    r = -2 * d / (b + root) if b > 0 else (b - root) / (2 * eps)

    def exact(x, nu=0):
        return r**nu * exp(r * x) + limit * (nu == 0)

    return half_line(rng, exact, limit, eps=eps, b=b, d=d, f=d * limit)


def error_function(rng):
    start = rng.uniform(-3, 2)
    exact = known(special.erfc, lambda x: -2 / sqrt(pi) * exp(-x * x))
    return Problem(eps=1, b=lambda x: -2 * x, domain=(start, inf), left=exact(start)), exact


def outside_a_ball(rng):
    m = pick(rng, 2, 2, 3, rng.uniform(1.5, 5))
    exact = known(lambda x: x ** (1.0 - m), lambda x: (1 - m) * x ** (0.0 - m))
    return half_line(
        rng, exact, start=1, **pick(rng, {"eps": lambda x: x**m}, {"eps": 1, "b": lambda x: -m / x})
    )


def screened(rng):
    """Outside a cylinder, algebraic at first and exponential in the end."""
    k = power(rng, -5, 1)

    def exact(x, nu=0):
        return (-k) ** nu * (special.k0e, special.k1e)[nu](k * x) * exp(-k * x)

    return half_line(rng, exact, start=1, eps=lambda x: x, d=lambda x: k * k * x)


def slow_load(rng):
    """A tail that the load makes, on the whole line."""
    eps, a, at = power(rng, -8, 1), pick(rng, 0.5, 1, rng.uniform(0.3, 2)), rng.uniform(-3, 3)
    b, rise = pick(rng, 0, rng.normal()), pick(rng, 0, 1)

    def exact(x, nu=0):
        z = x - at
        q = 1 + z * z
        hump = (
            q**-a,
            -2 * a * z * q ** (-a - 1),
            2 * a * q ** (-a - 2) * ((2 * a + 1) * z * z - 1),
        )
        return hump[nu] + rise * (np.arctan(z), 1 / q, -2 * z / q**2)[nu]

    def f(x):
        return exact(x) + b * exact(x, 1) - eps * exact(x, 2)

    ends = {"left": -rise * pi / 2, "right": rise * pi / 2}
    return Problem(eps=eps, b=b, d=1, f=f, domain=(-inf, inf), **ends), exact


def distant_source(rng):
    at = power(rng, 0, 8)
    w, s, height = at * power(rng, -1.8, -0.5), power(rng, -2, 0), power(rng, -5, 1)

    def exact(x, nu=0):
        z = (x - at) / w
        return height * exp(-z * z) * (1, -2 * z / w, (4 * z * z - 2) / w**2)[nu] + (
            -1 / s
        ) ** nu * exp(-x / s)

    def f(x):
        z = (x - at) / w
        return height * exp(-z * z) * (1 - (s / w) ** 2 * (4 * z * z - 2))

    return half_line(rng, exact, eps=s * s, d=1, f=f)


def well(rng):
    """A coefficient that grows without end, or overflows."""
    k = power(rng, -1, 1)
    if rng.random() < 0.5:
        exact = known(
            lambda x: special.airy(np.minimum(k * x - 1, 99))[0],
            lambda x: k * special.airy(np.minimum(k * x - 1, 99))[1],
        )
        return Problem(
            eps=1, d=lambda x: k * k * (k * x - 1), domain=(0, inf), left=exact(0)
        ), exact
    exact = known(
        lambda x: exp(-np.cosh(np.minimum(k * x, 9))),
        lambda x: -k * np.sinh(np.minimum(k * x, 9)) * exact(x),
    )
    return Problem(
        eps=1,
        d=lambda x: k * k * np.cosh(k * x) * (np.cosh(k * x) - 1) - k * k,
        domain=(0, inf),
        left=exact(0),
    ), exact


def ringing(rng):
    """A load that oscillates while it dies out."""
    k, a = rng.uniform(1, 30), power(rng, -1, 0.5)
    exact = known(
        lambda x: exp(-a * x) * sin(k * x),
        lambda x: exp(-a * x) * (k * cos(k * x) - a * sin(k * x)),
    )
    return half_line(
        rng, exact, eps=1, d=1, f=lambda x: (1 + a * a + k * k) * exact(x) + 2 * a * exact(x, 1)
    )


def point_source(rng):
    s, at = power(rng, -4, 2), rng.normal() * power(rng, -1, 3)
    exact = known(lambda x: exp(-abs(x - at) / s), lambda x: np.sign(at - x) * exact(x) / s)
    return Problem(eps=s * s, d=1, domain=(-inf, inf), point_loads={at: 2 * s}), exact


def electrolyte(rng):
    q = np.tanh(rng.uniform(0.1, 14) / 4)
    exact = known(lambda x: 4 * np.arctanh(q * exp(-x)), lambda x: -2 * np.sinh(exact(x) / 2))
    return half_line(rng, exact, eps=1, g=lambda x, u, du: np.sinh(u))


def high_order_reaction(rng):
    """The linearised equation predicts no decay, and the tail is algebraic."""
    n = pick(rng, 2, 3, rng.uniform(1.3, 4))
    a = 2 / (n - 1)
    exact = known(lambda x: (1 + x) ** -a, lambda x: -a * (1 + x) ** (-a - 1))
    left = pick(rng, 1, Neumann(-a))
    return Problem(eps=1, g=lambda x, u, du: a * (a + 1) * u**n, domain=(0, inf), left=left), exact


def half_a_front(rng):
    start = rng.uniform(0, 2)
    exact = known(lambda x: np.tanh(x / sqrt(2)), lambda x: (1 - exact(x) ** 2) / sqrt(2))
    return Problem(
        eps=1, g=lambda x, u, du: u**3 - u, domain=(start, inf), left=exact(start), right=1
    ), exact


def pinned_front(rng):
    """A front on the whole line, which the load holds in place."""
    at, eps = rng.normal() * 3, power(rng, -6, 0)
    exact = known(lambda x: np.tanh(x - at), lambda x: 1 - exact(x) ** 2)

    def f(x):
        return exact(x) ** 3 + exact(x) + 2 * eps * exact(x) * exact(x, 1)

    return Problem(
        eps=eps, g=lambda x, u, du: u**3 + u, f=f, domain=(-inf, inf), left=-1, right=1
    ), exact


KINDS = [decay, error_function, outside_a_ball, screened, slow_load, distant_source, well, ringing]
KINDS += [point_source, electrolyte, high_order_reaction, half_a_front, pinned_front]
