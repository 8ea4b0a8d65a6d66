"""The working precision of one proof, and its progress."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from flint import ctx

DOUBLINGS = 5  # of the bits, before a proof is given up
GUARD = 96  # bits that the arithmetic carries beyond those aimed at, for ill-conditioned matrices
PASS_SHARE = 0.35  # of what is left of the progress bar. Most proofs make two to five passes


@dataclass
class Effort:
    first_bits: int
    progress: Callable[[float], object] | None
    passes: float = 0

    def precisions(self) -> Iterator[int]:
        """The bits to aim at, ever more. It sets flint's precision, which the caller restores."""
        for doublings in range(DOUBLINGS + 1):
            ctx.prec = (self.first_bits << doublings) + GUARD
            yield self.first_bits << doublings

    def advance(self, passes: float) -> None:
        """Note this share of a pass over the samples."""
        self.passes += passes
        if self.progress:
            self.progress(1 - (1 - PASS_SHARE) ** self.passes)
