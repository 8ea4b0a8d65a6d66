"""The mistakes in a formula that an audit can recognise, each as a change to a `Reading`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from regcov.catalogue import ESTIMATORS
from regcov.verification.auditing.calls import DETECTORS, Array
from regcov.verification.auditing.equation import Reading
from regcov.verification.models.reg_tyler import tyler_weight
from regcov.verification.oracle.case import Case


def possible(case: Case) -> list[str]:
    """The mistakes that would change this case's answer."""
    return list(dict.fromkeys(one.codes[0] for one in variations(_unanswered(case))))


def variations(reading: Reading) -> Iterator[Reading]:
    """The reading with one more mistake, in each of the ways that the mistake is made."""
    mistakes = list(_MISTAKES.items())
    # Only later ones, so that each set of mistakes comes up once.
    first = list(_MISTAKES).index(reading.codes[-1]) + 1 if reading.codes else 0
    for code, vary in mistakes[first:]:
        yield from (replace(one, codes=(*reading.codes, code)) for one in vary(reading))


def _unanswered(case: Case) -> Reading:
    return Reading(case, np.eye(next(iter(case.arrays.values())).shape[-1]))


def _conjugated(reading: Reading) -> Iterator[Reading]:
    arrays = {name: array for name, array in reading.case.arrays.items() if np.any(array.imag)}
    for name, array in arrays.items():
        yield reading.given(**{name: array.conj()})
    if len(arrays) > 1:
        yield replace(reading, answer=reading.answer.conj())
    if "samples" in arrays:  # in the sum of x xᴴ alone, or in τ alone
        yield replace(reading, conjugate_scatter=True)
        yield replace(reading.given(samples=arrays["samples"].conj()), conjugate_scatter=True)


def _inverted(reading: Reading, matrix: Array) -> Iterator[Reading]:
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return
    yield replace(reading, answer=inverse)


def _whitener_returned(reading: Reading) -> Iterator[Reading]:
    if reading.case.function in (*ESTIMATORS, "anscm"):
        yield from _inverted(reading, reading.answer.conj().T @ reading.answer)


def _inverse_returned(reading: Reading) -> Iterator[Reading]:
    if reading.case.function in (*ESTIMATORS, "anscm"):
        yield from _inverted(reading, reading.answer)


def _alpha_reversed(reading: Reading) -> Iterator[Reading]:
    case = reading.case
    if (alpha := case.args.get("alpha", 0.5)) != 0.5:
        yield reading.given(alpha=1 - alpha)
        if case.function == "reg_tyler" and case.field == "complex":  # after the map
            weight = tyler_weight(alpha, len(case.args["prior"]), case.field)
            yield replace(reading.given(alpha=1 - weight), unmapped=True)


def _alpha_not_mapped(reading: Reading) -> Iterator[Reading]:
    case = reading.case
    if case.function == "reg_tyler" and case.field == "complex" and 0 < case.args["alpha"] < 1:
        yield replace(reading, unmapped=True)


def _wrong_field(reading: Reading) -> Iterator[Reading]:
    case = reading.case
    has_no_field = case.function in ("respace", "reg_scm", "reg_cg_cov", *DETECTORS)
    if not has_no_field and 0 < case.args.get("alpha", 0.5) < 1:
        yield replace(reading, other_field=True)
        if case.function == "reg_tyler" and case.field == "real":  # with its map of alpha too
            yield reading.given(field="complex")


def _mean_subtracted(reading: Reading) -> Iterator[Reading]:
    if reading.case.args.get("alpha", 0) > 0 and len(samples := reading.case.args["samples"]) > 1:
        centred, n = samples - samples.mean(axis=0), len(samples)
        yield reading.given(samples=centred)
        if reading.case.function == "reg_scm":  # as numpy.cov and MATLAB's cov do
            yield reading.given(samples=centred * math.sqrt(n / (n - 1)))


def _kept_count(reading: Reading) -> Iterator[Reading]:
    args = reading.case.args
    if args.get("alpha", 0) > 0 and (share := args["p"] * len(args["samples"])) > 1 and share % 1:
        yield replace(reading, floored=True)


_MISTAKES: dict[str, Callable[[Reading], Iterator[Reading]]] = {
    "conjugated": _conjugated,
    "inverse_returned": _inverse_returned,
    "whitener_returned": _whitener_returned,
    "alpha_reversed": _alpha_reversed,
    "alpha_not_mapped": _alpha_not_mapped,
    "wrong_field": _wrong_field,
    "mean_subtracted": _mean_subtracted,
    "kept_count": _kept_count,
}
