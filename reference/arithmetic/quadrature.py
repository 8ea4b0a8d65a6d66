"""The integrals over t in (0, ∞) that carry the weight Π_k (1 + λ_k t)^(−a).

All are trapezoid sums in x, where log t = x − e^(low − x) + e^(x − high). Between `low` and `high`
that is the plain rule in log t, with an error of about exp(−π²/h). Beyond them the integrands are
powers of t, and the map makes them vanish double-exponentially. The sums run in fixed point.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce

import numpy as np
from gmpy2 import context, exp, isqrt, mpfr, mpq, mpz, mul_2exp

from regcov.errors import PrecisionError
from regcov.reference.arithmetic.matrix import Integers, Matrix
from regcov.reference.arithmetic.precision import Real, affordable, mp

MAX_HALVINGS = 3  # the first step should do, and each halving doubles the digits
MAX_TABLE_BITS = 2**32  # 512 MB
CACHED_TABLE_BITS = 2**25  # larger tables are not kept between calls


class Quadrature:
    """The rule for one spectrum, at the working precision. `c` is 2a: 1 or 2."""

    def __init__(self, eigenvalues: Sequence[Real], c: int) -> None:
        self.c, self.d, self.largest = c, len(eigenvalues), max(eigenvalues)
        scaled = [value / self.largest for value in eigenvalues]
        spread = 1 - int(mp.mag(min(value for value in scaled if value)))
        # The least integral is about 2^-spread, and must keep its relative accuracy.
        self.bits = affordable(mp.prec + 32 * (spread // 32 + 2))
        self.scaled = np.array([mpz(value.to_fixed(self.bits)) for value in scaled], object)
        low = -math.ceil(math.log(self.d)) - 1
        high = math.ceil(spread * math.log(2)) - low
        for halvings in range(MAX_HALVINGS + 1):
            self.t, self.dlog_t = self._nodes(low, high, halvings)
            if self._evaluate():
                return
        raise PrecisionError("an integral did not settle as its step was halved")

    def _nodes(self, low: int, high: int, halvings: int) -> tuple[Integers, Integers]:
        nats = mp.prec * math.log(2) + 10
        h = math.pi**2 / nats / 2**halvings
        first, last = low - math.log(nats), high + math.log(2 * nats)
        indices = range(math.floor(first / h), math.ceil(last / h) + 1)
        size = len(indices) * self.bits
        if size * (self.d + 2) > MAX_TABLE_BITS:
            raise PrecisionError("the eigenvalues are too many or too far apart for these digits")
        tabulate = _cached_table if size <= CACHED_TABLE_BITS else _table
        return tabulate(indices, h, low, high, mp.prec, self.bits)

    def _evaluate(self) -> bool:
        """Tabulate the integrands, and say whether the step is fine enough."""
        one = mpz(1) << self.bits
        factors = (np.outer(self.t, self.scaled) >> self.bits) + one
        self.shares = one - (one << self.bits) // factors
        self.weights = self._weigh(factors.T)
        # Halving the step squares the error, so every other node must give half of the bits.
        even, odd = (np.dot(self.weights[k::2], self.shares[k::2]) for k in (0, 1))
        self.sums = even + odd
        return bool((abs(even - odd) << mp.prec // 2 - 4 <= self.sums).all())

    def _weigh(self, factors: Iterable[Integers]) -> Integers:
        """Π factors^(−a) dt/t at each node."""
        negligible = mpz(1) << 4 * self.bits  # keeps the product short at large d
        product = reduce(lambda a, b: np.minimum(a * b >> self.bits, negligible), factors)
        if self.c == 1:
            product = np.frompyfunc(isqrt, 1, 1)(product << self.bits)
        return np.asarray((self.dlog_t << self.bits) // product)

    def anscm(self) -> list[Real]:
        """μ_i = a ∫ λ_i t / (1 + λ_i t) · Π_k (1 + λ_k t)^(−a) dt/t, for each i."""
        return [mp.ldexp(mp.mpf(int(total)), self.c - 2 - 2 * self.bits) for total in self.sums]

    def second_moments(self) -> Matrix:
        """The same integral with two such fractions and without the factor a, for each i and j."""
        weighted = self.shares.T * self.weights >> self.bits
        return Matrix(np.dot(weighted, self.shares), None, mpq(1, 1 << 2 * self.bits))

    def mean_log(self) -> Real:
        """∫ [(1 + t)^(−a d) − Π_k (1 + λ_k t)^(−a)] dt/t, which is E log(zᴴ Λ z / zᴴ z)."""
        total = (self._weigh([self.t + (1 << self.bits)] * self.d) - self.weights).sum()
        return mp.ldexp(mp.mpf(int(total)), -self.bits) + mp.log(self.largest)


def _table(
    indices: range, h: float, low: int, high: int, accuracy: int, bits: int
) -> tuple[Integers, Integers]:
    """t and h · d(log t)/dx at x = index · h."""
    t, dlog_t = [], []
    with context(precision=accuracy + 32):  # MPFR's own numbers are several times faster here
        step = mpfr(h)
        x, growth = indices[0] * step, exp(step)
        left, right = exp(low - x), exp(x - high)
        for _ in indices:
            t.append(mpz(mul_2exp(exp(x - left + right), bits)))
            dlog_t.append(mpz(mul_2exp(step * (1 + left + right), bits)))
            x, left, right = x + step, left / growth, right * growth
    return np.array(t, object), np.array(dlog_t, object)


_cached_table = lru_cache(maxsize=128)(_table)
