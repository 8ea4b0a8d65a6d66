"""The proof for an estimate: which rows it rests on, and a ball about the solution for those."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from flint import acb_mat, arb, fmpq

from regcov.catalogue import Function
from regcov.errors import InputError
from regcov.verification.proof import estimators
from regcov.verification.proof.balls import Unproved, adjoint, at_most, norm
from regcov.verification.proof.effort import Effort
from regcov.verification.proof.equation import Enclosure, enclose_formula, enclose_solution
from regcov.verification.proof.inputs import Exact, read_array
from regcov.verification.proof.samples import Samples, select
from regcov.verification.proof.suggestions import Array, whitening

SCORES = {estimators.reg_cg_cov: estimators.cg_score}  # the others trim by τ itself


def usable_rows(facts: Function, samples: Exact) -> Array:
    usable = ((samples.re != 0) | (samples.im != 0)).any(axis=1) | (not facts.drops_zero_rows)
    if not usable.any():
        raise InputError("samples is all zero: there are no samples with a direction")
    return np.asarray(usable)


def enclose_estimate(
    facts: Function,
    prover: Callable[..., Any],
    arguments: dict[str, Any],
    answer: Any,
    matrix: acb_mat,
    effort: Effort,
) -> Iterator[acb_mat]:
    """Balls about the solution for the answer's kept rows, each shown to select those rows."""
    settings = {name: value for name, value in arguments.items() if name not in ("samples", "p")}
    usable = usable_rows(facts, arguments["samples"])
    samples = Samples(arguments["samples"][usable], effort)
    m = _kept_count(arguments.get("p", fmpq(1)), samples.count)
    score = SCORES.get(prover, lambda tau: tau)

    def selection(w: acb_mat, miss: arb) -> Array | None:
        if m == samples.count:
            return np.ones(m, dtype=bool)
        spread = 1 + at_most(miss)
        return select([score(tau / spread) for rows in samples.whitened(w) for _, tau in rows], m)

    def enclosures(kept: Array, w: acb_mat) -> Iterator[Enclosure]:
        build = partial(prover, Samples(samples.rows[kept], effort), **settings)
        return (
            enclose_solution(build, w, effort) if facts.iterates else enclose_formula(build, effort)
        )

    stated = _stated_rows(answer, usable, m)
    if facts.iterates or (stated is None and m < samples.count):
        starts = _starts(answer, matrix)
    else:
        starts = iter([matrix])  # which is not used
    reason = "the answer is not positive definite"
    for w in starts:
        reason = "no unique solution could be shown to lie near the answer"
        kept = selection(w, arb(0)) if stated is None else stated
        for enclosure in () if kept is None else enclosures(kept, w):
            selected = selection(enclosure.w, enclosure.miss)
            if selected is not None and np.any(selected != kept):
                reason = "the solution for the answer's kept rows would keep other rows"
                break
            if selected is not None:
                yield enclosure.matrix
    raise Unproved(reason)


def _kept_count(p: fmpq, count: int) -> int:
    """The smallest m with m/N ≥ p, compared in float64."""
    return 1 + bisect_left(range(1, count + 1), int(p.p) / int(p.q), key=lambda m: m / count)


def _stated_rows(answer: Any, usable: Array, m: int) -> Array | None:
    if getattr(answer, "kept", None) is None:
        return None
    with suppress(ValueError, TypeError):
        kept = np.asarray(answer.kept, dtype=bool)
        if kept.shape == usable.shape and kept.sum() == kept[usable].sum() == m:
            return np.asarray(kept[usable])
    raise Unproved(
        f"the answer's `kept` must mark {m} of the {len(usable)} rows, and no dropped one"
    )


def _starts(answer: Any, matrix: acb_mat) -> Iterator[acb_mat]:
    """Whitenings of the answer. Its own whitener helps where rounding has spoilt the matrix."""
    w = whitening((matrix + adjoint(matrix)) / 2)
    if norm(w).is_finite():
        yield w
    with suppress(InputError):
        whitener = read_array("whitener", getattr(answer, "whitener", None))
        if whitener.re.shape == (matrix.nrows(), matrix.nrows()):
            yield whitener.balls().mid()
