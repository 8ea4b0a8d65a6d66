"""Which samples a partial estimator keeps."""

from regcov.reference.arithmetic.precision import Real, mp
from regcov.reference.solving.equation import Equation, Kept, Point

TIE = 10**12  # by definition, scores within one part in this many of the m-th lowest tie with it
LEAST_GAP = 1e-13  # a tenth of a tie's width: smaller changes of a log score are taken as none


def select(equation: Equation, point: Point) -> tuple[Kept, Real]:
    """The m samples of lowest score, and how far log scores must move to change that set.

    Of the samples that tie at the trimming threshold, the lowest indices are kept.
    """
    scores, m = [equation.score(tau) for tau in point.tau], equation.data.m
    ranked = sorted(scores)
    low, high = ranked[m - 1] - ranked[m - 1] / TIE, ranked[m - 1] + ranked[m - 1] / TIE
    below = [n for n, score in enumerate(scores) if score < low]
    tied = [n for n, score in enumerate(scores) if low <= score <= high]
    kept, edges = tuple(sorted((below + tied)[:m])), [len(below) + len(tied)]
    if edges[0] > m:  # a tie is split, and it lasts only if its rows are parallel
        if not _are_parallel(point, tied):
            return kept, mp.mpf(LEAST_GAP)
        edges.append(len(below))
    gaps = [
        mp.log(ranked[k] / ranked[k - 1]) for k in edges if 0 < k < len(ranked) and ranked[k - 1]
    ]
    return kept, max(min(gaps, default=mp.inf) - mp.one / TIE, mp.mpf(LEAST_GAP))


def _are_parallel(point: Point, rows: list[int]) -> bool:
    """Whether the rows have one direction, but for a unit factor and float64 rounding."""
    u = point.directions[rows]
    return bool((u - u @ u[:1].H @ u[:1]).norm() < LEAST_GAP)
