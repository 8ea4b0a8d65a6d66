"""The two errors of docs/accuracy.md, evaluated on balls that contain the exact answer."""

from functools import reduce
from typing import Any

from flint import acb_mat, arb

from regcov.catalogue import Function
from regcov.verification.proof import balls
from regcov.verification.proof.balls import congruence, diagonal, inner, norm
from regcov.verification.proof.equation import Enclosure


def value_error(facts: Function, arguments: dict[str, Any], answer: acb_mat, truth: acb_mat) -> arb:
    """For a function that is not an estimator. A true value is zero only if its ball is exactly."""
    if facts.result != "matrix":
        pairs = zip(answer.entries(), truth.entries(), strict=True)
        return reduce(arb.max, [abs(x - t) / (1 if t.is_zero() else abs(t)) for x, t in pairs])
    is_zero = all(entry.is_zero() for entry in truth.entries())
    return norm(answer - truth) / norm(arguments["r"].balls() if is_zero else truth)


def estimate_error(answer: acb_mat, truth: acb_mat, scale_is_free: bool) -> arb:
    """With the true diagonal scaled to 1, and at the best scale if that is free."""
    sizes = diagonal([entry.rsqrt() for entry in balls.diagonal_of(truth)])
    if scale_is_free:
        found = congruence(sizes.mid(), answer.mid())
        best = (inner(found, congruence(sizes.mid(), truth.mid())) / inner(found, found)).mid()
        answer = answer * (best if best > 0 else 1)
    return norm(congruence(sizes, answer - truth)) / norm(congruence(sizes, truth))


def whitened_error(answer: acb_mat, truth: Enclosure, scale_is_free: bool) -> arb:
    """‖R^-½ A R^-½ − I‖₂, with the product scaled to trace d if the scale is free (lemma 10).

    It uses the enclosure's own whitening, so R's condition number does not widen the result.
    """
    whitened, miss = congruence(truth.w, answer), balls.at_most(truth.miss)
    if scale_is_free:
        trace = whitened.trace().real + miss * norm(whitened) / (1 - truth.miss)
        whitened *= whitened.nrows() / abs(trace)  # a negative matrix must stay negative
    return (balls.spectral_norm(whitened - 1) + miss) / (1 + miss)
