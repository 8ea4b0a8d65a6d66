"""Sums over the samples, a chunk at a time, and the rows that a partial estimator keeps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_mat, arb

from regcov.verification.proof.balls import Array, adjoint, inner
from regcov.verification.proof.effort import Effort
from regcov.verification.proof.exact import Exact
from regcov.verification.proof.suggestions import floats

CHUNK = 2**16  # entries that are held as balls at once
TIE = 10**12  # scores within one part in this many of the m-th smallest tie with it


@dataclass(frozen=True)
class Samples:
    rows: Exact
    effort: Effort

    def __getitem__(self, index: Array | slice) -> "Samples":
        return Samples(self.rows[index], self.effort)

    @property
    def count(self) -> int:
        return int(self.rows.re.shape[0])

    @property
    def d(self) -> int:
        return int(self.rows.re.shape[1])

    def chunks(self) -> Iterator[acb_mat]:
        size = max(1, CHUNK // self.d)
        for start in range(0, self.count, size):
            chunk = self.rows[start : start + size].balls()
            yield chunk
            self.effort.advance(chunk.nrows() / self.count)

    def whitened(self, w: acb_mat) -> Iterator[list[tuple[acb_mat, arb]]]:
        """Each chunk's rows y = W x, with their τ = yᴴy."""
        for chunk in self.chunks():
            rows = [acb_mat([row]) for row in (chunk * w.transpose()).tolist()]
            yield [(y, (y * adjoint(y))[0, 0].real) for y in rows]

    def gram(self) -> acb_mat:
        """Σ x xᴴ."""
        return sum((x.transpose() * x.conjugate() for x in self.chunks()), acb_mat(self.d, self.d))

    def covariance(self) -> acb_mat:
        return self.gram() / self.count

    def scatter(
        self, w: acb_mat, factor: Callable[[acb_mat, arb], arb | acb]
    ) -> tuple[acb_mat, Array]:
        """Σ v vᴴ for v = factor(y, τ) · y, and the v's as rows of floats."""
        total, rounded = acb_mat(self.d, self.d), [np.empty((0, self.d))]
        for chunk in self.whitened(w):
            v = acb_mat([(y * factor(y, tau)).entries() for y, tau in chunk])
            total += v.transpose() * v.conjugate()
            rounded.append(floats(v))
        return total, np.concatenate(rounded)

    def direction(self, w: acb_mat, row: int) -> acb_mat:
        y = self.rows[row].balls() * w.transpose()
        return y * inner(y, y).rsqrt()


def select(scores: list[arb], m: int) -> Array | None:
    """Which rows are kept, whatever the scores are within their balls. None if that depends."""
    lowest = sorted(score.lower() for score in scores)[m - 1]
    cut = lowest.union(sorted(score.upper() for score in scores)[m - 1])
    low, high = cut - cut / TIE, cut + cut / TIE
    below = [n for n, score in enumerate(scores) if score < low]
    tied = [n for n, score in enumerate(scores) if low <= score <= high]
    if len(below) + len(tied) + sum(score > high for score in scores) < len(scores):
        return None
    return np.isin(np.arange(len(scores)), (below + tied)[:m])
