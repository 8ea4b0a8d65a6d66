"""The proof for an estimate: which rows it rests on, and a ball about the solution for those."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from flint import acb_mat, arb, fmpq

from regcov.catalogue import Function
from regcov.verification.proof import estimators, newton
from regcov.verification.proof.balls import Array, Unproved, at_most, congruence, norm
from regcov.verification.proof.effort import Effort
from regcov.verification.proof.equation import Enclosure
from regcov.verification.proof.samples import Samples, select
from regcov.verification.proof.suggestions import whitening

SCORES = {estimators.reg_cg_cov: estimators.cg_score}  # the others trim by τ itself


def enclose_estimate(
    facts: Function,
    prover: Callable[..., Any],
    arguments: dict[str, Any],
    answer: Any,
    matrix: acb_mat,
    effort: Effort,
) -> Iterator[tuple[Enclosure, Array]]:
    """Balls about the solution for the answer's kept rows, each with the rows that it selects."""
    settings = {name: value for name, value in arguments.items() if name not in ("samples", "p")}
    usable = arguments["samples"].nonzero_rows() | (not facts.drops_zero_rows)
    samples = Samples(arguments["samples"][usable], effort)
    m = _kept_count(arguments.get("p", fmpq(1)), samples.count)
    score = SCORES.get(prover, lambda tau: tau)

    def selection(w: acb_mat, miss: arb) -> Array | None:
        if m == samples.count:
            return np.ones(m, dtype=bool)
        spread = 1 + at_most(miss)
        return select([score(tau / spread) for rows in samples.whitened(w) for _, tau in rows], m)

    def enclosures(kept: Array, w: acb_mat) -> Iterator[Enclosure]:
        build = partial(prover, samples[kept], **settings)
        if facts.iterates:
            centres = enumerate(newton.centres(build, w, effort))
            return filter(None, (centre.enclosure(attempt) for attempt, centre in centres))
        return filter(None, (_definite(build()) for _ in effort.precisions()))

    stated = _stated_rows(answer, usable, m)
    needs_start = facts.iterates or (stated is None and m < samples.count)
    reason = "the answer is not positive definite"
    for w in newton.starts(answer, matrix) if needs_start else [matrix]:
        reason = "no unique solution could be shown to lie near the answer"
        kept = selection(w, arb(0)) if stated is None else stated
        for enclosure in () if kept is None else enclosures(kept, w):
            selected = selection(enclosure.w, enclosure.miss)
            if selected is not None and np.any(selected != kept):
                reason = "the solution for the answer's kept rows would keep other rows"
                break
            if selected is not None:
                mask = usable.copy()
                mask[usable] = selected
                yield enclosure, mask
    raise Unproved(reason)


def _definite(matrix: acb_mat) -> Enclosure | None:
    """An estimate that has a formula exists if it is definite (lemma 1)."""
    w = whitening(matrix)
    miss = norm(congruence(w, matrix) - 1)
    return Enclosure(matrix, w, miss) if miss < 0.5 else None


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
