"""The mistakes in a formula that an audit can recognise, each as a change to a hypothesis."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from regcov.verification.auditing.constants import has_constants
from regcov.verification.auditing.equation import FaultHypothesis
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.case import Case
from regcov.verification.recognition.centres import MEDIANS
from regcov.verification.recognition.identity import INVERSES, Form

Guesses = Iterator[FaultHypothesis]
LEAST_MEAN = 0.01  # in standard errors: subtracting less does far less than dividing by n − 1


def possible(case: Case) -> list[str]:
    """The mistakes that would change this case's answer."""
    unanswered = FaultHypothesis(case, np.eye(case.dimension))
    return list(dict.fromkeys(one.codes[0] for one in variations(unanswered)))


def variations(guess: FaultHypothesis) -> Guesses:
    """The hypothesis with one more mistake, in each of the ways that the mistake is made."""
    # Only later ones, so that each set of mistakes comes up once.
    first = list(_MISTAKES).index(guess.codes[-1]) + 1 if guess.codes else 0
    for code, vary in list(_MISTAKES.items())[first:]:
        yield from (replace(one, codes=(*guess.codes, code)) for one in vary(guess))


def uses_samples(case: Case) -> bool:
    return case.facts.is_estimator and case.args.get("alpha") != 0


def _conjugated(guess: FaultHypothesis) -> Guesses:
    arrays = {name: array for name, array in guess.case.arrays.items() if np.any(array.imag)}
    for name, array in arrays.items():
        yield guess.given(**{name: array.conj()})
    if len(arrays) > 1:
        yield replace(guess, answer=guess.answer.conj())
    if "samples" in arrays:  # in the sum of x xᴴ alone, or in τ alone
        yield replace(guess, conjugate_scatter=True)
        yield replace(guess.given(samples=arrays["samples"].conj()), conjugate_scatter=True)


def _inverted(guess: FaultHypothesis, form: Form) -> Guesses:
    facts = guess.case.facts
    if facts.result in ("estimate", "matrix") and not facts.signed:
        with suppress(np.linalg.LinAlgError):
            yield replace(guess, answer=form.undo(guess.answer))


def _mapped_weight(guess: FaultHypothesis) -> float | None:
    """The data's weight, where the model maps alpha to another number."""
    alpha = guess.case.args.get("alpha")
    weight = alpha and getattr(guess.model, "w", alpha)
    return None if weight == alpha else weight


def _alpha_reversed(guess: FaultHypothesis) -> Guesses:
    if (alpha := guess.case.args.get("alpha", 0.5)) != 0.5:
        yield guess.given(alpha=1 - alpha)
        if weight := _mapped_weight(guess):  # reversed after the map
            yield guess.given(alpha=1 - weight).changed(w=1 - weight)


def _alpha_not_mapped(guess: FaultHypothesis) -> Guesses:
    if _mapped_weight(guess):
        yield guess.changed(w=guess.case.args["alpha"])


def _wrong_field(guess: FaultHypothesis) -> Guesses:
    case, other = guess.case, "complex" if guess.case.field == "real" else "real"
    if has_constants(case):  # there the field sets the constants, which are a fault of their own
        return
    if not (case.facts.takes("field") or case.facts.cancels) or case.args.get("alpha") in (0, 1):
        return
    if not case.facts.is_estimator:
        yield guess.changed(field=other)
        return
    yield guess.changed(
        field=other, w=_mapped_weight(guess) or case.args["alpha"]
    )  # in anscm alone
    if other == "complex":  # else it is that and alpha_not_mapped
        yield guess.given(field=other)


def _mean_subtracted(guess: FaultHypothesis) -> Guesses:
    if uses_samples(guess.case) and len(samples := guess.case.args["samples"]) > 1:
        centred, n = samples - samples.mean(axis=0), len(samples)
        yield guess.given(samples=centred)
        # Divided by n − 1, as in numpy.cov and MATLAB's cov. On samples that are centred already,
        # that divisor would be the only change.
        has_mean = abs(samples.mean(axis=0)) * math.sqrt(n) > LEAST_MEAN * abs(centred).mean(axis=0)
        if has_mean.any() and not guess.case.facts.iterates:
            yield guess.given(samples=centred * math.sqrt(n / (n - 1)))


def _median_subtracted(guess: FaultHypothesis) -> Guesses:
    samples = guess.case.args.get("samples", np.empty(0))
    if uses_samples(guess.case) and len(samples) > 1 and "mean_subtracted" not in guess.codes:
        centred = _less_medians(samples.tobytes(), samples.dtype.str, samples.shape)
        yield from (guess.given(samples=one) for one in centred)


@lru_cache(maxsize=256)
def _less_medians(entries: bytes, dtype: str, shape: tuple[int, ...]) -> list[Array]:
    """Cached, as the search comes back to the same samples many times."""
    samples = np.frombuffer(entries, dtype).reshape(shape)
    return [one for centre in MEDIANS if (one := centre.subtracted(samples)) is not None]


def _kept_count(guess: FaultHypothesis) -> Guesses:
    args = guess.case.args
    if uses_samples(guess.case) and args.get("p", 1) * len(args["samples"]) % 1:
        m = math.floor(args["p"] * guess.model.usable.sum())
        yield from [guess.changed(m=m)] if m else []


_MISTAKES: dict[str, Callable[[FaultHypothesis], Guesses]] = {
    "conjugated": _conjugated,
    **{str(form.fault): partial(_inverted, form=form) for form in INVERSES},
    "alpha_reversed": _alpha_reversed,
    "alpha_not_mapped": _alpha_not_mapped,
    "wrong_field": _wrong_field,
    "mean_subtracted": _mean_subtracted,
    "median_subtracted": _median_subtracted,
    "kept_count": _kept_count,
}
