"""Look along an infinite side of the domain, to choose where its mesh starts to grow and ends.

At the distance s, the deviation of u from its limit behaves like ``s**a``, with a root a of the
equation whose coefficients are frozen there. Summed along the way, that covers algebraic and
exponential tails alike. Nothing here is trusted: `cutting` measures what the cut has cost.
"""

from typing import Any, NamedTuple

import numpy as np

from ...base import functions
from ...base.checks import Array, frozen
from ...problem import Problem
from ..nonlinear import terms

# The load is sampled at distances 2.2 % apart, from 1e-33 to 1e50. The other data are sampled in
# the middle of each group of eight. No distance is a round number, at which a datum may blow up.
GROUP, LOG_STEP = 8, np.log(2) / 4
FINE = frozen(1.0037 * 2.0 ** (np.arange(-3520, 5320) / 32))
COARSE = frozen(FINE[GROUP // 2 :: GROUP].copy())
# Distances below this share of the finite end's own size are mostly rounding.
RESOLVED = 1e-12
# The data have a scale where the exponent of one of them has changed by this much.
CHANGE = 0.5
# A difference like 1 - cos(x) has few digits for this factor in the distance after its first ones.
NOISY_START = 1e3
# The same is assumed of all data if the survey begins beyond this distance, as it does at an end
# other than 0.
LATE_START = 1e-20
# How the tail behaves in the end is judged from this many of the last samples, and this share.
LAST, MOST = 40, 0.9
# An exponent closer to 0 than this counts as 0.
FLAT = 1e-4
# The survey sums coarsely, so a growth that makes up for an earlier decay counts this many times.
REGROWTH = 1.5
# A fall by more e-folds from one sample to the next is cut to this, so that sums keep their digits.
STEEPEST = 50

TINY = np.finfo(float).tiny


class Survey(NamedTuple):
    """One side of the domain, as far as the data have values."""

    s: Array  # distances from the origin
    scale: float  # the first distance at which a datum changes its manner, or infinity
    exponents: Array  # (root, distance), the one with the lower real part first
    amplitudes: Array  # how far the load at each distance moves u from its limit


def survey(problem: Problem, origin: float, direction: int, deviation: float) -> Survey:
    """Sample one side. A nonlinear problem is linearised by the secant over this deviation."""
    s, eps, b, d, load = _linearised(problem, origin, direction, deviation)
    logs = np.log(abs(np.array((eps, b, d, load))) + TINY)
    powers = np.diff(logs) / LOG_STEP  # each datum goes like s to this power
    powers = np.append(powers, powers[:, -1:], axis=1)
    exponents = _roots(direction * b * s / eps + 1 - powers[0], d * s * s / eps)
    amplitudes = load / (abs(d) + abs(b) / s + abs(eps) / s**2)
    usable = _first_run(np.isfinite(exponents.sum(axis=0) + amplitudes) & (eps.real > 0))
    s, powers, logs = s[usable], powers[:, usable], logs[:, usable]
    scale = min(_first_change(s, *datum) for datum in zip(powers, logs, strict=True))
    return Survey(s, scale, exponents[:, usable], amplitudes[usable])


def _linearised(problem: Problem, origin: float, direction: int, deviation: float) -> list[Array]:
    """The distances, and there eps, b, d and the size of the load in the deviation's equation."""
    limit: Any = problem.right if direction > 0 else problem.left
    first = int(COARSE.searchsorted(RESOLVED * abs(origin)))
    s, fine = COARSE[first:], origin + direction * FINE[first * GROUP :]
    x, near, flat = origin + direction * s, np.full(s.shape, limit + deviation), np.zeros(s.shape)

    eps, b, d = (_values(name, getattr(problem, name), x) for name in ("eps", "b", "d"))
    eps = eps * (terms.real("k", problem.k, x, near) if callable(problem.k) else problem.k)
    load = _values("f", problem.f, fine)
    if limit != 0:
        load = load - limit * _values("d", problem.d, fine)
    if problem.g:
        at_rest = terms.real("g", problem.g, fine, np.full(fine.shape, limit), 0 * fine)
        moved = terms.real("g", problem.g, x, near, flat)
        slope = -direction * deviation / s  # of a deviation that falls like 1 / s
        load = load - at_rest
        d = d + (moved - at_rest[GROUP // 2 :: GROUP]) / deviation
        b = b + (terms.real("g", problem.g, x, near, slope) - moved) / slope
    load = abs(load).reshape(-1, GROUP).max(axis=1) if np.ndim(load) else abs(load)
    return list(np.broadcast_arrays(s, eps, b, d, load))


def _first_change(s: Array, powers: Array, logs: Array) -> float:
    """The first distance at which an exponent changes, or infinity.

    A datum that begins as zeros, or far out, is taken to be rounding noise for a while after that.
    """
    if not s.size:
        return np.inf
    begin = s[(logs > np.log(TINY) + 1).argmax()]
    clear = s.searchsorted(begin * NOISY_START if begin > s[0] or s[0] > LATE_START else 0)
    changed = ~(abs(powers[clear:] - powers[clear : clear + 1]) < CHANGE)
    return float(s[clear + changed.argmax()]) if changed.any() else np.inf


def _values(name: str, datum: Any, x: Array) -> Any:
    return functions.call(name, datum, x)[0] if callable(datum) else datum


def _roots(total: Array, minus_product: Array) -> Array:
    """Those of ``a**2 - total a - minus_product``, in a form that neither cancels nor overflows."""
    size = np.maximum(abs(total), np.sqrt(abs(minus_product))) + TINY
    root = np.sqrt((total / size) ** 2 + 4 * (minus_product / size) / size + 0j) * size
    large = (total + np.where((root * np.conj(total)).real < 0, -root, root)) / 2
    small = -minus_product / (large + (large == 0))
    return np.where(large.real < small.real, (large, small), (small, large))


def _first_run(valid: Array) -> slice:
    start = int(valid.argmax())
    return slice(start, start + int(np.append(valid[start:], False).argmin()))


def arrival(found: Survey, start: float, share: float) -> float:
    """The distance past which the deviation is predicted to stay below a share of its largest.

    It is that large up to the distance `start`. The result is infinite if it never falls so far.
    """
    if found.s.size < LAST:
        return np.inf
    sources = np.log(found.amplitudes / (found.amplitudes.max() or 1.0))
    decay = np.clip(found.exponents[0].real * LOG_STEP, -STEEPEST, 0).cumsum()
    from_sources = decay + np.maximum.accumulate(sources - decay)
    return _past(found, np.maximum(from_sources, free_decay(found, start)) > np.log(share))


def free_decay(found: Survey, start: float) -> Array:
    """The logarithm of a deviation that is 1 up to `start`, and has no load to feed it.

    What a reaction takes is lost. What a flow or a growing eps takes can come back further out, as
    at the second barrier of a double well.
    """
    low, high = found.exponents.real * LOG_STEP
    if not low.size:
        return low
    if low[0] < -FLAT * LOG_STEP:  # a singular origin, where nothing decays until the first scale
        changed = abs(low - low[0]) > CHANGE * LOG_STEP
        start = max(start, found.s[changed.argmax()] if changed.any() else 1.0)
    past, total = found.s > start, low + high
    lost = (np.minimum(low, 0) - np.minimum(total, 0)).clip(max=0)
    lent = (np.where(total > 0, REGROWTH * total, total) * past).cumsum()
    return (lost * past).cumsum() + lent - np.maximum.accumulate(np.maximum(lent, 0))


def stays_loaded(found: Survey, height: float) -> bool:
    """Whether the load holds u more than this height from its limit, however far out."""
    last = found.amplitudes[-LAST:]
    return bool(last.size and last[-1] > max(height, last[0] / 2))


def load_arrival(found: Survey, height: float) -> float:
    """The distance past which the load alone moves u by less than this height."""
    return _past(found, found.amplitudes > height)


def _past(found: Survey, active: Array) -> float:
    (where,) = active.nonzero()
    return 0.0 if not where.size else np.append(found.s, np.inf).item(where[-1] + 1)


def all_decay(found: Survey) -> bool:
    """Whether every solution tends to the limit, which is then no condition."""
    return bool((found.exponents[1, -LAST:].real < -FLAT).mean() > MOST)


def has_waves(found: Survey) -> bool:
    """Whether the deviation goes on oscillating without decay."""
    last = found.exponents[0, -LAST:]
    return bool(((last.real > -FLAT) & (abs(last.imag) > FLAT)).mean() > MOST)
