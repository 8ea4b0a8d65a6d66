"""Find a subspace that holds more of the kept rows than the estimator's `existence` allows.

The solver's behaviour only suggests such a subspace. The rank of the rows as they were given
decides. Each check returns (B, 2): the subspace's dimension and count of rows, or zeros.
"""

import numpy as np

from regcov.fast.algebra.elimination import rank
from regcov.fast.algebra.linalg import Array, U, row_lengths
from regcov.fast.algebra.moment import Moment
from regcov.fast.solving.equation import Equation
from regcov.fast.solving.iterate import Iterate

BOUNDARY = 4  # roundings: an alpha this close to the boundary, such as 1/3, was meant to be on it
UNRESOLVED = BOUNDARY * U  # below this `margin`, float64 cannot tell an equation from Tyler's
GAPS = 3  # the widest gaps that are tested, since each test costs an elimination
LEAST_GAP = 0.15  # in log √τ: a step of a collapse opens about 1/2
COLLAPSED = 1e9  # a factor's condition: rounding moves rows off their subspace, and ends a collapse
ORTHOGONAL = 1e-7  # a cosine that may be zero but for the solver's error
COUPLED = 1e-10  # a sum of squared cosines that is surely not zero


def can_fail(equation: Equation) -> bool:
    """Whether any data could rule out a solution. The worst have all their rows on one line."""
    return not _allows(equation, np.array(1), equation.m).all()


def _allows(equation: Equation, dimension: Array, count: Array) -> Array:
    estimator = equation.estimator
    allowed = estimator.existence(dimension, count, equation.m)
    if estimator.margin < UNRESOLVED:
        return np.asarray(allowed & (estimator.d * count < dimension * equation.m))
    return allowed


def check(equation: Equation, dimension: Array, count: Array) -> Array:
    violated = ~_allows(equation, dimension, count) & (dimension < equation.d) & (count > 0)
    return np.asarray(np.stack([dimension, count], axis=1) * violated[:, None])


def check_span(equation: Equation, moment: Moment | None) -> Array:
    """Test the span of all kept rows. `moment` is theirs, unless they are fewer than d."""
    dimension = rank(equation.rows * equation.kept[:, :, None]) if moment is None else moment.rank()
    found = check(equation, dimension, equation.m)
    # Zero rows may be too many; and with too few rows, each row's own line holds too many.
    for size in np.arange(2)[:, None].repeat(len(found), axis=1):
        found = np.where(found[:, 1:] > 0, found, check(equation, size, size + _zeros(equation)))
    return found


def _zeros(equation: Equation) -> Array:
    """The number of zero rows that count in m. They lie in every subspace."""
    return np.asarray(equation.m - equation.kept.sum(axis=1))


def _check_rows(equation: Equation, members: Array) -> Array:
    count = members.sum(axis=1) + _zeros(equation)
    return check(equation, rank(equation.rows * members[:, :, None]), count)


def check_below_gaps(equation: Equation, sizes: Array) -> Array:
    """Test the rows below the widest gaps in `sizes`. As R collapses onto V, τ_n falls in V."""
    logs = np.where(equation.kept, np.log(sizes), np.nan)
    ordered = np.sort(logs, axis=1)
    gaps = np.nan_to_num(np.diff(ordered, axis=1), nan=0)
    found = np.zeros((len(logs), 2), int)
    items = np.arange(len(logs))
    for last in np.argsort(-gaps, axis=1)[:, :GAPS].T:
        suspect = (gaps[items, last] > LEAST_GAP) & (found[:, 1] == 0)
        on_a_line = check(equation, np.ones_like(last), last + 1 + _zeros(equation))
        suspect &= on_a_line[:, 1] > 0  # or these rows are too few to matter, whatever their rank
        if suspect.any():
            members = logs <= ordered[items, last, None]
            found[suspect] = _check_rows(equation.take(suspect), members[suspect])
    return found


def check_at_rest(iterate: Iterate, chosen: Array) -> Array:
    """Test the two kinds of subspace that rule out a solution and yet let the solver stop."""
    equation = iterate.equation
    found = np.zeros((len(chosen), 2), int)
    collapsed = chosen & (iterate.base_condition > COLLAPSED)
    if collapsed.any():
        part = equation.take(collapsed)
        plain = row_lengths(part.rows / row_lengths(iterate.base[collapsed])[:, None])
        found[collapsed] = check_below_gaps(part, iterate.amplitudes()[collapsed] / plain)
    if equation.prior is None or equation.estimator.margin < UNRESOLVED:
        split = chosen & has_orthogonal_rows(iterate) & (found[:, 1] == 0)
        if split.any():
            found[split] = _check_groups(Iterate(equation.take(split), iterate.factor(split)))
    return found[chosen]


def has_orthogonal_rows(iterate: Iterate) -> Array:
    """Whether a row is nearly orthogonal to the first, once whitened. A quick screen."""
    first: Array = iterate.directions[0]
    kept = iterate.equation.kept
    probe = first[np.arange(len(first)), :, kept[:, : first.shape[2]].argmax(axis=1)].conj()
    small = [np.abs(probe[:, None, :] @ z)[:, 0] < ORTHOGONAL for z in iterate.directions]
    return np.asarray((np.concatenate(small, axis=1) & kept).any(axis=1))


def _check_groups(iterate: Iterate) -> Array:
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
            found[suspect] = _check_rows(equation.take(suspect), members[suspect])
    return found
