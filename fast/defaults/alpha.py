"""The default alpha, and the lower ones that are tried where an alpha has no solution."""

import math
from collections.abc import Iterator

from regcov.catalogue import Function
from regcov.fast.algebra.linalg import Array
from regcov.fast.defaults.rank import numerical_rank
from regcov.fast.solving.selection import kept_rows

HIGHEST_RETRY = 0.98  # nearer to 1, two digits could not tell the retries apart


def default_alpha(
    rows: Array, p: float, function: Function, centre: Array | None = None, share: float = 1
) -> float:
    """m/(m + r) for m kept rows of rank r, so that the prior counts as r rows.

    An estimator whose scale is free has a solution only below r/d, and gets that factor too.
    `centre` is what was taken off the rows, if anything was. Where the prior stands for earlier
    rows, `share` is these rows' share of all, and takes the place of m/(m + r).
    """
    m = kept_rows(p, int(rows.any(axis=1).sum()) if function.drops_zero_rows else len(rows))
    r = max(min(numerical_rank(rows, centre), m), 1)
    return (r / rows.shape[1] if function.scale_is_free else 1) * min(m / (m + r), share)


def lower_alphas(alpha: float, d: int) -> Iterator[float]:
    """Each has half the odds of the last, and few enough digits to be printed as it is.

    They end well below 1/d, where every estimator has a solution for all data.
    """
    while alpha > 0.1 / d:
        alpha = min(alpha / (2 - alpha), HIGHEST_RETRY)
        alpha = round(alpha, 1 - math.floor(math.log10(alpha)))
        yield alpha
