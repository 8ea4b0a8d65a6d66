"""Hypothesis strategies that reach the hard places of covariance estimation on purpose.

    >>> import numpy as np
    >>> from hypothesis import given
    >>> from regcov import fast
    >>> @given(covariances(field="complex", dimension=3, condition=1e8))
    ... def test_trace(matrix):
    ...     assert abs(np.trace(fast.anscm(matrix)) - 1) < 1e-13
    >>> test_trace()

Each strategy takes these keywords:

    field: "real" or "complex". By default either is drawn.
    dimension: d, or a strategy for it. By default from 1 to 8.
    condition: The largest condition number, 1e14 by default. Beyond that only the channels' units
        spread further, so that a matrix stays positive definite in float64.

`samples` and `problems` also take these:

    dtype: "float32" draws, and shrinks to, only arrays that float32 or complex64 can hold.
    size: N, or a strategy for it.
    jammer_db: The power of two jammers above white noise, or a strategy for it.

Each hard class that is drawn is a Hypothesis event: `pytest --hypothesis-show-statistics` shows
how often.
"""

from regcov.verification.strategies.data import samples
from regcov.verification.strategies.estimation import problems
from regcov.verification.strategies.matrices import covariances, spectra

__all__ = ["covariances", "problems", "samples", "spectra"]
