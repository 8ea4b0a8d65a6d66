"""The path of a partial estimator, which defines the set of samples that it keeps.

The path is walked at one precision, so the set does not depend on the digits asked for. No finite
walk proves that a set is kept for ever: a set can repeat and then change, and a set without a
solution can give way to another. So the walk ends by one of three working rules:

- The set's own solution selects it, and is so near that no score can cross the trimming threshold
  on the way there. Rows that differ by a unit factor always tie, and count as one row.
- The path is very slow, as it is near the existence boundary, and every point of the geodesic to
  the set's solution selects that set.
- The set has no solution and has been kept for 40 steps, and no row that is left out is getting
  closer to replacing one of the rows at fault. That raises `NoSolutionError`.
"""

from itertools import pairwise

from regcov.errors import PrecisionError
from regcov.reference.arithmetic.elimination import growing_spans, rank
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.precision import Real, bits_for, mp
from regcov.reference.arithmetic.spectral import positive_eigh
from regcov.reference.solving.equation import Equation, Kept, Point, Whitening
from regcov.reference.solving.existence import Infeasible, check_rank
from regcov.reference.solving.line_search import guarded_step
from regcov.reference.solving.newton import newton
from regcov.reference.solving.selection import select
from regcov.reference.solving.steps import Iterate, Steps

PATH_DIGITS = 16  # with the guard bits 30, far more than a tie's 12
MAX_PATH_STEPS = 4000  # enough to cross float64's range and then go slowly
SOLVE_AFTER = 10  # steps with one set, which cost about as much as solving for it
REFUSE_AFTER = 40  # steps with a set that has no solution, in which R can collapse by e^320
CONVERGED = 1e-14  # a residual, or a relative change in a step, too small to break a tie
# Near the existence boundary the path would take millions of steps along one geodesic. Assume that
# this is so after 200 steps with one set, if the residual is small. Then check 32 points of the
# geodesic, every 50 steps.
SLOW_STEPS, SLOW_RESIDUAL, SLOW_INTERVAL, GEODESIC_PARTS = 200, 0.02, 50, 32


def walk(equation: Equation, start: Whitening, steps: Steps) -> tuple[Point, Iterate]:
    """The point at which the kept set is settled, and that set's solution to a few digits."""
    with mp.workprec(bits_for(PATH_DIGITS)):
        point, repeats = equation.at(start), 0
        previous: Kept = ()
        ends: dict[Kept, _Solvable | _Unsolvable] = {}
        for _ in range(MAX_PATH_STEPS):
            kept, gap = select(equation, point)
            repeats = repeats + 1 if kept == previous else 0
            residual = equation.residual(point, kept)
            now = Iterate(point, kept, residual.norm())
            if kept not in ends and (repeats >= SOLVE_AFTER or now.residual_norm < gap / 2):
                ends[kept] = _solve_for_set(equation, now)
            end = ends.get(kept)
            if end and end.is_final(now, repeats):
                return point, end.solution()
            steps.take(now)
            point, previous = guarded_step(equation, point, kept, residual, residual), kept
    raise unsettled()


def unsettled() -> PrecisionError:
    return PrecisionError(f"the kept samples are not settled after {MAX_PATH_STEPS} steps")


def _solve_for_set(equation: Equation, now: Iterate) -> "_Solvable | _Unsolvable":
    try:
        check_rank(equation, now.kept, len(now.kept))
        with mp.workprec(mp.prec):
            solved = newton(equation, now.point.whitening, now.kept, Steps(PATH_DIGITS))
    except Infeasible as refusal:
        return _Unsolvable(equation, refusal)
    return _Solvable(equation, solved)


class _Solvable:
    """A kept set and its solution. It is final if the scores cannot reorder on the way there."""

    def __init__(self, equation: Equation, solved: Iterate) -> None:
        self.equation, self.solved = equation, solved
        self.gap = self._gap(solved.point)
        self.matrix = solved.point.whitening.spectrum().apply(lambda value: value)

    def solution(self) -> Iterate:
        return self.solved

    def _gap(self, point: Point) -> Real:
        """The gap in log score at the trimming threshold, or 0 if the point selects another set."""
        kept, gap = select(self.equation, point)
        return gap if kept == self.solved.kept else 0

    def is_final(self, now: Iterate, repeats: int) -> bool:
        if not self.gap:
            return False
        ratio = positive_eigh(now.point.whitening.whiten(self.matrix), "the estimate")
        if self.gap > self.equation.score_drift([mp.log(value) for value in ratio.values]):
            return True
        if repeats < SLOW_STEPS or repeats % SLOW_INTERVAL or now.residual_norm > SLOW_RESIDUAL:
            return False
        least = min(self.gap, self._gap(now.point)) / 2
        for k in range(1, GEODESIC_PARTS):
            shrink = Matrix.of([[value ** (-k / GEODESIC_PARTS / 2) for value in ratio.values]])
            samples = now.point.samples @ ratio.basis.T * shrink
            if self._gap(Point(now.point.whitening, samples)) <= least:
                return False
        return True


class _Unsolvable:
    """A kept set with no solution. It is final if the subspace at fault keeps its samples."""

    def __init__(self, equation: Equation, refusal: Infeasible) -> None:
        self.equation, self.refusal = equation, refusal
        samples, rows = equation.data.samples, refusal.rows
        order = [*rows, *sorted(set(range(len(samples))) - set(rows))]
        spans = list(growing_spans(samples, order))
        self.outside = set(order) - spans[rank(samples, rows) - 1]
        # At each step: the best score of a row that is left out, over the subspace's worst score.
        self.score_ratios: list[Real] = []

    def solution(self) -> Iterate:
        raise self.refusal

    def is_final(self, now: Iterate, repeats: int) -> bool:
        left_out = self.outside - set(now.kept)
        if not left_out or now.residual_norm < CONVERGED:
            return True
        scores = [self.equation.score(tau) for tau in now.point.tau]
        worst = max(scores[n] for n in self.refusal.rows)
        self.score_ratios.append(min(scores[n] for n in left_out) / worst)
        recent = self.score_ratios[-REFUSE_AFTER // 2 :]
        return repeats >= REFUSE_AFTER and all(a - b <= CONVERGED * a for a, b in pairwise(recent))
