"""Families of random problems with known solutions.

Each kind takes a random generator and returns a problem and ``exact(x, nu=0)``, for nu = 0 and 1.
Where the slope is unbounded, ``exact(x, 1)`` is NaN throughout.
"""

import numpy as np

from hpfem import Neumann, Problem, Robin


def state(**data):
    return Problem(**({"eps": 1, "domain": (0, 1)} | data))


def power(rng, low, high):
    return 10 ** rng.uniform(low, high)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def known(value, slope=None):
    return lambda x, nu=0: (value, slope or (lambda x: np.nan * x))[nu](x)


def clamped(exact, domain=(0, 1), **data):
    return Problem(domain=domain, left=exact(domain[0]), right=exact(domain[1]), **data), exact


def any_end(rng, exact, x, outward):
    """A value, a slope, or a mixture that loses heat."""
    beta = outward * power(rng, -3, 1)
    return pick(rng, exact(x), Neumann(exact(x, 1)), Robin(1, beta, exact(x) + beta * exact(x, 1)))


def wave(rng):
    """A smooth function with all its derivatives."""
    k, phase, level = rng.uniform(0.5, 15), rng.uniform(0, 6), rng.normal()
    return lambda x, nu=0: k**nu * np.sin(k * x + phase + nu * np.pi / 2) + level * (nu == 0)
