"""How hard one proof tries, and its progress. Every precision gives a true bound."""

import math
from collections.abc import Callable, Iterator

from flint import acb_mat, arb, ctx

from regcov.verification.proof.balls import Unproved
from regcov.verification.proof.exact import Exact

Attempt = tuple[arb, acb_mat]  # balls about the error, and about the exact answer

FEW_BITS = 256  # a far longer answer is first tried at about these, in case it is wrong
MOST_BITS = 4096  # past which a proof is given up, unless the answer itself is longer
GUARD = 96  # bits that the arithmetic carries beyond those aimed at, for ill-conditioned matrices
SHARP = 1.25  # the work ends once the bound is within this factor of the error itself
FLOAT_BITS = 70  # an exact float64 answer is proved to 21 digits,
EXACT_BITS = 340  # and any other exact answer to 102, or to `digits`
PASS_SHARE = 0.35  # of what is left of the progress bar. Most proofs make two to five passes


class Effort:
    """It sets flint's precision, which the caller restores."""

    def __init__(
        self, answer: Exact, d: int, digits: int, progress: Callable[[float], object] | None
    ) -> None:
        is_rational = answer.re.dtype == object
        lengths = [_mantissa_bits(int(x.p)) for x in answer.re.flat if x] if is_rational else []
        bits = max(FLOAT_BITS, math.ceil(digits * math.log2(10)), *lengths)
        self.floor = arb(2) ** -(max(bits, EXACT_BITS if is_rational else 0) + 1)
        self.answer_bits = bits + 12 + 3 * d.bit_length()
        self.progress, self.passes = progress, 0.0
        ctx.prec = self.answer_bits + GUARD

    def precisions(self) -> Iterator[int]:
        """The bits to aim at, ever more."""
        halvings = max(0, (self.answer_bits // FEW_BITS).bit_length() - 1)
        bits = math.ceil(self.answer_bits / 2**halvings)
        while bits <= max(MOST_BITS, 3 * self.answer_bits):
            ctx.prec = bits + GUARD
            self.advance(0.1)  # for the work before the first pass, which is long at a large d
            yield bits
            bits *= 2

    def advance(self, passes: float) -> None:
        """Note this share of a pass over the samples."""
        self.passes += passes
        if self.progress:
            self.progress(1 - (1 - PASS_SHARE) ** self.passes)

    def sharpest(self, attempts: Iterator[Attempt]) -> Attempt:
        """The first whose error is sharp or below the floor, and else the least."""
        found = []
        try:
            for error, truth in attempts:
                if error.upper() < SHARP * error.lower() or error < self.floor:
                    return error, truth
                if error.is_finite():
                    found.append((error, truth))
        except Unproved:
            if not found:
                raise
        if not found:
            raise Unproved("the exact answer could not be enclosed at any precision that was tried")
        return min(found, key=lambda attempt: attempt[0].upper())


def _mantissa_bits(numerator: int) -> int:
    """Its length without the zeros at its end."""
    return (numerator // (numerator & -numerator)).bit_length()
