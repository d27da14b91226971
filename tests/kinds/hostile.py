"""Linear problems that are made to break the solver."""

import mpmath
import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy import special

from hpfem import Neumann, Problem, Robin

from kinds import any_end, clamped, known, pick, power, wave


def made_for(exact, eps, eps_slope, b, d):
    """The load that has this solution."""
    return lambda x: (b(x) - eps_slope(x)) * exact(x, 1) - eps(x) * exact(x, 2) + d(x) * exact(x)


def stack(rng):
    """Layers of materials with constant data. Their exponentials are matched in 60 digits."""
    n = rng.integers(2, 7)
    cuts = np.r_[0, np.sort(rng.choice(np.arange(1, 64), n - 1, replace=False)) / 64, 1]
    eps = 10 ** rng.uniform(-9, 1, n) * pick(rng, 1, 1, exp(1j * rng.uniform(-1, 1, n)))
    b = pick(rng, 0, 1, -1) * 10 ** rng.uniform(-2, 0, n) * (rng.random(n) < 0.7)
    d, f = 10 ** rng.uniform(-1, 1, n), rng.normal(size=n)
    ends = [pick(rng, (1, 0), (0, 1), (1, sign * power(rng, -3, 1))) for sign in (-1, 1)]
    given = rng.normal(size=2)
    with mpmath.workdps(60):
        rates, amplitudes = _matched(cuts, eps, b, d, f, ends, given)

    def piece(x):
        return cuts[1:-1].searchsorted(x, side="right")

    def exact(x, nu=0):
        j = piece(x)
        modes = [
            amplitudes[j, m] * rates[j, m] ** nu * exp(rates[j, m] * (x - cuts[j + m]))
            for m in (0, 1)
        ]
        return sum(modes) + (f / d)[j] * (nu == 0)

    data = {"eps": eps, "b": b, "d": d, "f": f}
    left, right = (Robin(*end, g) for end, g in zip(ends, given, strict=True))
    functions = {name: lambda x, v=values: v[piece(x)] for name, values in data.items()}
    return Problem(domain=(0, 1), left=left, right=right, breakpoints=cuts, **functions), exact


def _matched(cuts, eps, b, d, f, ends, given):
    """The rates of the mode that decays from each layer's left and right end, and their heights."""
    n = len(eps)
    eps, b, d, f = ([mpmath.mpmathify(v.item()) for v in values] for values in (eps, b, d, f))
    rates = [
        sorted(
            (
                (b[j] + s * mpmath.sqrt(b[j] ** 2 + 4 * eps[j] * d[j])) / (2 * eps[j])
                for s in (1, -1)
            ),
            key=mpmath.re,
        )
        for j in range(n)
    ]
    matrix, load = mpmath.zeros(2 * n), mpmath.zeros(2 * n, 1)

    def add(row, j, x, alpha, beta):
        for m, r in enumerate(rates[j]):
            matrix[row, 2 * j + m] += (alpha + beta * r) * mpmath.exp(r * (x - cuts[j + m]))
        load[row] -= alpha * f[j] / d[j]

    load[0], load[2 * n - 1] = given
    add(0, 0, 0, *ends[0])
    add(2 * n - 1, n - 1, 1, *ends[1])
    for j in range(1, n):
        for i, sign in (j - 1, 1), (j, -1):
            add(2 * j - 1, i, cuts[j], sign, 0)
            add(2 * j, i, cuts[j], 0, sign * eps[i])
    return np.array(rates, complex), np.array(list(mpmath.lu_solve(matrix, load)), complex).reshape(
        n, 2
    )


def rough_diffusion(rng):
    """eps has a cusp at an end or inside, and the flux is 1."""
    a, c, at = rng.uniform(0.15, 1.8), power(rng, -4, 1), pick(rng, 0.0, 0.0, 1.0, 0.375)
    a = a if at == 0 else max(a, 0.7)  # elsewhere doubles are too sparse for the slope
    exact = known(
        lambda x: x + c * np.sign(x - at) * abs(x - at) ** (1 + a) / (1 + a),
        lambda x: 1 + c * abs(x - at) ** a,
    )
    ends = {"left": any_end(rng, exact, 0, -1), "right": Robin(1, 1, exact(1) + exact(1, 1))}
    return Problem(eps=lambda x: 1 / exact(x, 1), domain=(0, 1), **ends), exact


def degenerate(rng):
    """eps vanishes like a power at an end, where u is smooth."""
    m, e, at, smooth = (
        pick(rng, 1, 2, 3, 4, rng.uniform(1, 4)),
        power(rng, -8, 0),
        rng.integers(2),
        wave(rng),
    )
    weight = pick(rng, 0, m - 1)
    at *= m == round(m)  # away from 0, doubles are too sparse for a fractional power's slope

    def eps(x):
        return e * abs(x - at) ** m

    def d(x):
        return abs(x - at) ** weight

    f = made_for(smooth, eps, lambda x: m * eps(x) / (x - at), np.zeros_like, d)
    ends = [Neumann(0), any_end(rng, smooth, 1 - at, 1 - 2 * at)][:: 1 - 2 * at]
    return Problem(eps=eps, d=d, f=f, domain=(0, 1), left=ends[0], right=ends[1]), smooth


def centre(rng):
    """A ball in any dimension, written with a pole in b."""
    m, e, k, d = (
        pick(rng, 1, 2, 2, 5, rng.uniform(0.2, 4)),
        power(rng, -8, 0),
        rng.uniform(1, 20),
        power(rng, -1, 2),
    )

    def exact(x, nu=0):
        return k**nu * cos(k * x + nu * pi / 2) if nu != 1 else -k * sin(k * x)

    def f(x):
        return -e * (exact(x, 2) + m / x * exact(x, 1)) + d * exact(x)

    left, right = pick(rng, Neumann(0), Neumann(0), 1, Robin(1, -1, 1)), any_end(rng, exact, 1, 1)
    return Problem(
        eps=e, b=lambda x: -e * m / x, d=d, f=f, domain=(0, 1), left=left, right=right
    ), exact


def singular_load(rng):
    """An integrable load, down to barely so, beside an insulated end."""
    a, c = pick(rng, rng.uniform(0.1, 0.9), power(rng, -3, -1)), power(rng, -8, 0)
    exact = known(
        lambda x: cos(x) + c * x ** (1 + a),
        (lambda x: c * (1 + a) * x**a - sin(x)) if a > 0.1 else None,
    )
    problem = Problem(
        eps=1,
        f=lambda x: cos(x) - c * a * (1 + a) * x ** (a - 1),
        domain=(0, 1),
        left=Neumann(0),
        right=exact(1),
    )
    return problem, exact


def inflow(rng):
    """A condition on the slope where the flow comes in, with a variable speed."""
    eps, smooth, tilt = power(rng, -22, -2), wave(rng), rng.uniform(-0.5, 2)
    rate = pick(rng, 0, power(rng, -1, 1.5))

    def b(x):
        return 1 + tilt * x

    f = made_for(smooth, lambda x: eps, np.zeros_like, b, lambda x: rate * (1 + x))
    beta = -power(rng, -2, 1)
    robin = Robin(1, beta, smooth(0) + beta * smooth(0, 1))
    left = pick(rng, robin, Neumann(smooth(0, 1))) if rate else robin
    data = {"eps": eps, "b": b, "d": lambda x: rate * (1 + x), "f": f}
    return Problem(domain=(0, 1), left=left, right=any_end(rng, smooth, 1, 1), **data), smooth


def growth(rng):
    """A solution that grows along the flow."""
    eps, rate = power(rng, -12, -3), rng.uniform(1, 60)
    r = 2 * rate / (1 + sqrt(1 - 4 * eps * rate))
    problem = Problem(eps=eps, b=1, d=-rate, domain=(0, 1), left=1, right=Robin(-r, 1, 0))
    return problem, lambda x, nu=0: r**nu * exp(r * x)


def feedback(rng):
    """A Robin end that gains heat, and nearly as much as would make the problem singular."""
    k, gap = 2.0 ** rng.integers(-2, 5), 2.0 ** -rng.integers(2, 12)
    problem = Problem(
        eps=1,
        d=k * k,
        domain=(0, 1),
        left=Robin(-k, 1, 0),
        right=Robin(-k * (1 + gap), 1, -k * gap),
    )
    return problem, lambda x, nu=0: k**nu * exp(k * (x - 1))


def resonant(rng):
    k = np.round(pi * rng.integers(1, 40) * 2**20 + rng.choice([-1, 1]) * power(rng, 3, 5)) / 2**20
    problem = Problem(eps=1, d=-k * k, domain=(0, 1), right=1)
    return problem, lambda x, nu=0: k**nu * (sin, cos)[nu](k * x) / sin(k)


def turning_points(rng):
    """A flow that turns several times, held by a reaction, with a shock where it first meets."""
    eps, k, smooth = power(rng, -9, -2), pi * rng.integers(2, 7), wave(rng)
    at, rate = pi / k, k * rng.uniform(0.3, 2)
    w = sqrt(2 * eps / k)

    def exact(x, nu=0):
        z = (x - at) / w
        bell = 2 / sqrt(pi) / w * exp(-z * z)
        return smooth(x, nu) + (special.erf(z), bell, -2 * z / w * bell)[nu]

    def b(x):
        return -sin(k * (x - at))

    f = made_for(exact, lambda x: eps, np.zeros_like, b, lambda x: rate)
    return clamped(exact, eps=eps, b=b, d=rate, f=f, breakpoints=[at])


def far_from_zero(rng):
    start, s, smooth = (
        rng.choice([-1, 1]) * 2.0 ** rng.integers(3, 14),
        power(rng, -6, 0),
        wave(rng),
    )

    def exact(x, nu=0):
        return smooth(x - start, nu) + (-1 / s) ** nu * exp((start - x) / s)

    def f(x):
        return smooth(x - start) - s * s * smooth(x - start, 2)

    return clamped(exact, (start, start + 1), eps=s * s, d=1, f=f)


def smooth_after_all(rng):
    """The equation allows layers, but the solution has none, so they would show rounding only."""
    eps, smooth, b = power(rng, -24, -4), wave(rng), pick(rng, 0, 1, -1)
    f = made_for(smooth, lambda x: eps, np.zeros_like, lambda x: b, lambda x: 1 + x)
    return clamped(smooth, eps=eps, b=b, d=lambda x: 1 + x, f=f)


def single_precision(rng):
    """Only a loose tolerance can be met, and the failure has to say which."""
    eps, smooth = power(rng, -8, 0), wave(rng)
    return clamped(
        known(smooth), eps=eps, d=1, f=lambda x: np.float32(smooth(x) - eps * smooth(x, 2))
    )


KINDS = [stack, stack, rough_diffusion, degenerate, centre, singular_load, inflow, growth, feedback]
KINDS += [resonant, turning_points, far_from_zero, smooth_after_all]
