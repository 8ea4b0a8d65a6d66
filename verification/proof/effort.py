"""The precisions that a proof tries, and its progress. Only `Effort.sharpest` must be trusted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from flint import acb_mat, arb, ctx

from regcov.verification.proof.balls import Array, Unproved
from regcov.verification.proof.exact import Exact
from regcov.verification.proof.memory import require_memory

FEW_BITS = 256  # a very long answer is first tried at about this precision, in case it is wrong
MOST_BITS = 4096  # a proof is given up past this precision, unless the answer itself is longer
GUARD = 96  # bits that the arithmetic carries beyond those aimed at, for ill-conditioned matrices
SHARP = 1.25  # the work ends once the bound is within this factor of the error itself
FLOAT_BITS = 70  # an exact float64 answer is proved to 21 digits,
EXACT_BITS = 340  # and any other exact answer to 102, or to `digits`
PASS_SHARE = 0.35  # of what is left of the progress bar. Most proofs make two to five passes


@dataclass(frozen=True)
class Attempt:
    """Balls about the exact answer and the error. An estimate has the other two fields as well."""

    truth: acb_mat
    error: arb
    whitened_error: arb | None = None
    kept: Array | None = None  # a mask of the rows that `truth` is the solution for


class Effort:
    """It sets flint's precision, which the caller restores. The proof holds `balls` at once."""

    def __init__(
        self,
        answer: Exact,
        d: int,
        digits: int,
        progress: Callable[[float], object] | None,
        balls: int = 0,
    ) -> None:
        is_rational = answer.re.dtype == object
        lengths = [_mantissa_bits(int(x.p)) for x in answer.re.flat if x] if is_rational else []
        bits = max(FLOAT_BITS, math.ceil(digits * math.log2(10)), *lengths)
        self.floor = arb(2) ** -(max(bits, EXACT_BITS if is_rational else 0) + 1)
        self.answer_bits = bits + 12 + 3 * d.bit_length()
        self.progress, self.passes, self.balls = progress, 0.0, balls
        ctx.prec = self.answer_bits + GUARD
        require_memory(balls)

    def precisions(self) -> Iterator[int]:
        """The bits to aim at, ever more."""
        halvings = max(0, (self.answer_bits // FEW_BITS).bit_length() - 1)
        bits = math.ceil(self.answer_bits / 2**halvings)
        while bits <= max(MOST_BITS, 3 * self.answer_bits):
            ctx.prec = bits + GUARD
            require_memory(self.balls)
            self.advance(0.1)  # for the work before the first pass, which is long at a large d
            yield bits
            bits *= 2

    def advance(self, passes: float) -> None:
        """Note this share of a pass over the samples."""
        self.passes += passes
        if self.progress:
            self.progress(1 - (1 - PASS_SHARE) ** self.passes)

    def sharpest(self, attempts: Iterator[Attempt]) -> Attempt:
        """The first whose errors are both sharp, and else the one with the least error."""
        found = []
        try:
            for attempt in attempts:
                if attempt.error.is_finite():
                    found.append(attempt)
                    if self._is_sharp(attempt.error) and self._is_sharp(attempt.whitened_error):
                        return attempt
        except Unproved:
            if not found:
                raise
        if not found:
            raise Unproved("the exact answer could not be enclosed at any precision that was tried")
        return min(found, key=lambda attempt: attempt.error.upper())

    def _is_sharp(self, error: arb | None) -> bool:
        """More bits cannot help a whitened error that is infinite, as at a trace of zero."""
        if error is None or not error.is_finite():
            return True
        return bool(error.upper() < SHARP * error.lower() or error < self.floor)


def _mantissa_bits(numerator: int) -> int:
    """Its length without the zeros at its end."""
    return (numerator // (numerator & -numerator)).bit_length()
