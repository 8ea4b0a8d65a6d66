"""Find a subspace that holds more of the kept rows than the estimator allows.

The solver's behaviour only suggests such a subspace. The rank of the rows as they were given
decides. Each check returns (B, 2): the subspace's dimension and count of rows, or zeros.
"""

import numpy as np

from regcov.fast.algebra.elimination import rank
from regcov.fast.algebra.linalg import Array, U, row_lengths
from regcov.fast.algebra.moment import Moment
from regcov.fast.solving.equation import Equation
from regcov.fast.solving.estimator import Estimator
from regcov.fast.solving.iterate import Iterate

BOUNDARY = 4  # roundings: an alpha this close to the boundary, such as 1/3, was meant to be on it
UNRESOLVED = BOUNDARY * U  # below this `least_curvature`, an equation is Tyler's to rounding
GAPS = 3  # the widest gaps that are tested, since each test costs an elimination
LEAST_GAP = 0.15  # in log √τ: each step of a collapse widens the gap by about 1/2
COLLAPSED = 1e9  # from this condition of the factor, rounding may have stopped a collapse
ORTHOGONAL = 1e-7  # a cosine that may be zero but for the solver's error
COUPLED = 1e-10  # a sum of squared cosines that is surely not zero


def can_fail(estimator: Estimator, equation: Equation) -> bool:
    """Whether any data could rule out a solution. The worst have all their rows on one line."""
    return not _allows(estimator, equation, np.array(1), equation.m).all()


def _allows(estimator: Estimator, equation: Equation, dimension: Array, count: Array) -> Array:
    allowed = estimator.allows_subspace(dimension, count, equation.m)
    if estimator.least_curvature < UNRESOLVED:
        return np.asarray(allowed & (estimator.d * count < dimension * equation.m))
    return allowed


def check(estimator: Estimator, equation: Equation, dimension: Array, count: Array) -> Array:
    violated = ~_allows(estimator, equation, dimension, count)
    violated = violated & (dimension < equation.d) & (count > 0)
    return np.asarray(np.stack([dimension, count], axis=1) * violated[:, None])


def check_span(estimator: Estimator, equation: Equation, moment: Moment | None) -> Array:
    """Test the span of all kept rows. `moment` is theirs, unless they are fewer than d."""
    dimension = rank(equation.rows * equation.kept[:, :, None]) if moment is None else moment.rank()
    found = check(estimator, equation, dimension, equation.m)
    # Zero rows may be too many; and with too few rows, each row's own line holds too many.
    for size in np.arange(2)[:, None].repeat(len(found), axis=1):
        small = check(estimator, equation, size, size + _zeros(equation))
        found = np.where(found[:, 1:] > 0, found, small)
    return found


def _zeros(equation: Equation) -> Array:
    """The number of zero rows that count in m. They lie in every subspace."""
    return np.asarray(equation.m - equation.kept.sum(axis=1))


def _check_rows(estimator: Estimator, equation: Equation, members: Array) -> Array:
    count = members.sum(axis=1) + _zeros(equation)
    return check(estimator, equation, rank(equation.rows * members[:, :, None]), count)


def check_below_gaps(estimator: Estimator, equation: Equation, sizes: Array) -> Array:
    """Test the rows below the widest gaps in `sizes`. As R collapses onto V, τ_n falls in V."""
    logs = np.where(equation.kept, np.log(sizes), np.nan)
    ordered = np.sort(logs, axis=1)
    gaps = np.nan_to_num(np.diff(ordered, axis=1), nan=0)
    found = np.zeros((len(logs), 2), int)
    items = np.arange(len(logs))
    for last in np.argsort(-gaps, axis=1)[:, :GAPS].T:
        suspect = (gaps[items, last] > LEAST_GAP) & (found[:, 1] == 0)
        on_a_line = check(estimator, equation, np.ones_like(last), last + 1 + _zeros(equation))
        suspect &= on_a_line[:, 1] > 0  # or these rows are too few to matter, whatever their rank
        if suspect.any():
            members = logs <= ordered[items, last, None]
            found[suspect] = _check_rows(estimator, equation.take(suspect), members[suspect])
    return found


def check_converged(estimator: Estimator, iterate: Iterate, chosen: Array) -> Array:
    """Test the two kinds of subspace that rule out a solution and yet let the solver stop."""
    equation = iterate.equation
    found = np.zeros((len(chosen), 2), int)
    collapsed = chosen & (iterate.base_condition > COLLAPSED)
    if collapsed.any():
        part = equation.take(collapsed)
        plain = row_lengths(part.rows / row_lengths(iterate.base[collapsed])[:, None])
        growth = iterate.amplitudes()[collapsed] / plain
        found[collapsed] = check_below_gaps(estimator, part, growth)
    if equation.prior is None or estimator.least_curvature < UNRESOLVED:
        split = chosen & has_orthogonal_rows(iterate) & (found[:, 1] == 0)
        if split.any():
            fresh = Iterate(equation.take(split), iterate.factor(split))
            found[split] = _check_groups(estimator, fresh)
    return found[chosen]


def has_orthogonal_rows(iterate: Iterate) -> Array:
    """Whether a row is nearly orthogonal to the first, once whitened. A quick screen."""
    first: Array = iterate.directions[0]
    kept = iterate.equation.kept
    probe = first[np.arange(len(first)), :, kept[:, : first.shape[2]].argmax(axis=1)].conj()
    small = [np.abs(probe[:, None, :] @ z)[:, 0] < ORTHOGONAL for z in iterate.directions]
    return np.asarray((np.concatenate(small, axis=1) & kept).any(axis=1))


def _check_groups(estimator: Estimator, iterate: Iterate) -> Array:
    """Without a prior, rows in mutually orthogonal groups can leave each group's scale free."""
    equation = iterate.equation
    group = equation.kept & (equation.kept.cumsum(axis=1) == 1)
    for _ in range(equation.d):
        group, earlier = iterate.quadratic(iterate.moment(group * 1.0)) > COUPLED, group
        if (group == earlier).all() or (group == equation.kept).all():
            break
    found = np.zeros((len(group), 2), int)
    for members in (group, equation.kept & ~group):
        suspect = (group != equation.kept).any(axis=1) & (found[:, 1] == 0)
        if suspect.any():
            found[suspect] = _check_rows(estimator, equation.take(suspect), members[suspect])
    return found
