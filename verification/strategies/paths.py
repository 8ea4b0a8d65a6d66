"""Partial problems whose kept set depends on each detail of the path."""

import numpy as np
from hypothesis import strategies as st

from regcov.verification.oracle.case import Case
from regcov.verification.strategies import matrices, parts
from regcov.verification.strategies.parts import mark, pick


@st.composite
def path_cases(draw: st.DrawFn, estimator: str, field: str) -> Case:
    """Well-conditioned data with few rows kept and a weak, wrong prior: many sets are consistent.

    In some each row has a mirror image and an odd number are kept, so that two rows tie for the
    last place.
    """
    d, rng = pick(draw, 2, 3, 3, 4), parts.generator(draw)
    rows = parts.gaussian(rng, (pick(draw, 4, 5, 6) * d + 1, d), field)
    kept = pick(draw, 2 * d + 1, 2 * d + 3)
    if parts.one_in(draw, 3):
        mark("a tie at the trimming threshold")
        rows = rng.permutation(np.concatenate([rows, -rows]))
        kept = 2 * kept - 1
    vectors = matrices.rotation(rng, field, d)
    prior = matrices.from_spectrum(np.geomspace(1, pick(draw, 10, 100, 1e4), d), vectors)
    alpha, p = pick(draw, 1.0, 0.95, 0.8), (kept - 0.5) / len(rows)
    return Case(estimator, {"samples": rows, "prior": prior, "alpha": alpha, "p": p})
