"""Each fault is planted in a plain candidate, and must be named alone."""

import math
from functools import partial

import numpy as np
import plain_candidates as plain
import pytest
import wild_candidates as wild

from regcov import fast
from regcov.catalogue import FUNCTIONS
from regcov.verification import audit
from regcov.verification.auditing.findings import REMEDIES

slow = partial(pytest.param, marks=pytest.mark.slow)  # a quicker row has the same kind of code

ORDINARY = {"cases": "ordinary"}
REAL = {"field": "real"}
TYLER = {"field": "real", "alpha": 1, "p": 1}
RADAR = {"field": "complex", "alpha": 0.25}
QUARTER = {"alpha": 0.25}
HALF = {"alpha": 0.5, "p": 0.75}


def written(function):
    return getattr(plain, function, None) or getattr(wild, function)


def after(change):
    return lambda right: lambda *args, **keywords: change(right(*args, **keywords))


def before(change):
    return lambda right: lambda first, *args, **keywords: right(change(first), *args, **keywords)


def with_alpha(change):
    return lambda right: lambda x, prior, alpha, **keys: right(x, prior, change(alpha), **keys)


def told(**keywords):
    return lambda right: partial(right, **keywords)


def single(array):
    return np.asarray(array).astype(np.complex64 if np.iscomplexobj(array) else np.float32)


def always_real(eigenvalues, field):
    return plain.anscm_eigenvalues(eigenvalues, field="real")


def by_closed_form(eigenvalues, field):
    if field == "real":
        return always_real(eigenvalues, field)
    return plain.anscm_closed_form(eigenvalues, eps=1e-3)


def in_other_field(right):
    def wrong(*args, field=None):
        return right(*args, field=plain.OTHER[field or plain.field_of(*args)])

    return wrong


def mutating(right):
    def wrong(first, *args, **keywords):
        answer = right(first, *args, **keywords)
        first *= 2
        return answer

    return wrong


def from_elsewhere(right):
    """A start that the audit does not know, and a loose tolerance."""
    return lambda x, prior, alpha: right(x, prior, alpha, start=np.diag(np.ptp(x, 0)), tol=1e-6)


def numpy_cov(_):
    return lambda x, prior, alpha: (1 - alpha) * prior + alpha * np.cov(x.T)


def noisy(size):
    def change(answer):
        noise = np.random.default_rng(0).normal(size=np.shape(answer))
        return answer * (1 + size * (noise + noise.T))

    return after(change)


def scaled_entry(matrix):
    matrix[0, 0] *= 1.001
    return matrix


whitener = after(lambda matrix: plain.power(matrix, -0.5))
centred = before(lambda samples: samples - samples.mean(axis=0))
loaded = after(lambda matrix: matrix + 1e-13 * np.eye(len(matrix)))

PLANTED = [
    ("other_estimator", "tyler_pcq", lambda _: wild.tyler_cwh, REAL),
    ("wrong_constants", "huber", told(c=1), {"field": "complex"}),
    ("median_subtracted", "spatial_sign", before(wild.less_median), REAL),
    ("weak_channels_lost", "tyler", told(invert=np.linalg.pinv), REAL),
    ("conjugated", "reg_tyler", after(np.conj), RADAR),
    ("conjugated", "reg_scm", before(np.conj), QUARTER),
    ("conjugated", "anscm", after(np.conj), {}),
    ("conjugated", "matched_filter", before(np.conj), {}),
    slow("whitener_returned", "reg_tyler", whitener, TYLER),
    ("whitener_returned", "reg_cg_cov", whitener, HALF),
    ("whitener_returned", "reg_scm", after(lambda r: np.linalg.inv(np.linalg.cholesky(r))), HALF),
    slow("inverse_returned", "reg_tyler", after(np.linalg.inv), TYLER),
    ("inverse_returned", "reg_scm", after(np.linalg.inv), QUARTER),
    ("alpha_reversed", "reg_tyler", with_alpha(lambda alpha: 1 - alpha), TYLER),
    ("alpha_reversed", "reg_scm", with_alpha(lambda alpha: 1 - alpha), QUARTER),
    ("alpha_not_mapped", "reg_tyler", told(unmapped=True), RADAR),
    slow("alpha_not_mapped", "reg_tyler", told(unmapped=True), HALF),
    ("wrong_field", "reg_tyler", told(spectrum=always_real), RADAR),
    slow("wrong_field", "reg_tyler", told(field="complex"), HALF),
    ("wrong_field", "anscm", told(spectrum=always_real), {}),
    ("wrong_field", "anscm_eigenvalues", in_other_field, {}),
    ("wrong_field", "kl_gaussian", in_other_field, {}),
    ("wrong_field", "angular_entropy", in_other_field, {"field": "complex"}),
    ("wrong_field", "angular_entropy_gradient", in_other_field, {"field": "real"}),
    ("mean_subtracted", "reg_tyler", centred, TYLER),
    slow("mean_subtracted", "reg_cg_cov", centred, HALF),
    ("mean_subtracted", "reg_scm", numpy_cov, QUARTER),
    slow("kept_count", "reg_tyler", told(count=math.floor), HALF),
    ("kept_count", "reg_scm", told(count=round), REAL),
    slow("kept_count", "reg_cg_cov", told(count=math.floor), {"p": 0.5}),
    ("stopped_early", "reg_tyler", told(tol=1e-2), TYLER),
    slow("stopped_early", "reg_tyler", told(steps=100), TYLER),
    slow("stopped_early", "reg_tyler", from_elsewhere, TYLER | ORDINARY),
    slow("stopped_early", "reg_tyler", told(steps=3), RADAR),
    ("stopped_early", "reg_cg_cov", told(tol=1e-5), HALF),
    ("stopped_early", "reg_scm", told(steps=1), REAL),
    ("single_precision", "reg_tyler", after(single), TYLER),
    slow("single_precision", "reg_tyler", before(single), RADAR),
    ("single_precision", "reg_scm", before(single), QUARTER),
    ("single_precision", "kl_gaussian", after(single), {}),
    ("unit_dependent", "reg_scm", loaded, QUARTER),
    slow("unit_dependent", "reg_scm", after(lambda r: r + 1e-8 * np.eye(len(r))), QUARTER),
    ("unit_dependent", "reg_scm", after(lambda matrix: matrix + 1e-6), QUARTER),
    ("unit_dependent", "reg_scm", after(lambda matrix: matrix.round(6)), QUARTER),
    slow("unit_dependent", "reg_cg_cov", loaded, HALF),
    ("unit_dependent", "anscm_eigenvalues", before(lambda values: values + 1e-13), {}),
    ("closed_form_unstable", "anscm", told(spectrum=by_closed_form), {}),
    slow("closed_form_unstable", "reg_tyler", told(spectrum=by_closed_form, steps=200), RADAR),
    slow("input_mutated", "reg_tyler", mutating, TYLER),
    ("input_mutated", "respace", mutating, {}),
]
UNKNOWN = [
    slow("reg_tyler", noisy(1e-3), TYLER),
    ("reg_tyler", noisy(1e-7), TYLER),
    slow("reg_tyler", after(scaled_entry), TYLER),
    ("reg_tyler", after(np.negative), TYLER),
    ("reg_tyler", told(exponent=0.99), TYLER),
    slow("reg_tyler", with_alpha(lambda alpha: 0.99 * alpha), RADAR | {"p": 1}),
    slow("reg_cg_cov", told(half=0.49), {"alpha": 1, "p": 1}),
    slow("reg_cg_cov", after(lambda matrix: 1.001 * matrix), HALF),
    ("reg_scm", with_alpha(lambda alpha: 0), QUARTER | REAL),
    slow("reg_scm", before(lambda samples: samples[1:]), HALF),
    ("anscm", noisy(1e-7), {}),
    ("anscm", after(lambda matrix: np.eye(len(matrix))), {}),
    ("kl_angular", after(lambda value: 1.5 * value), {}),
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_fast_passes_every_case(function):
    report = audit(getattr(fast, function), function).to_json()
    assert (report["failures"], report["diagnoses"], report["notes"]) == ([], [], [])
    assert report["cases"] >= 20


@pytest.mark.parametrize("whole", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_plain_candidate_passes_the_ordinary_cases_and_gets_no_diagnosis(function, whole):
    """A plain loop takes thousands of steps on the hard cases, so the quick run has some only."""
    facts = FUNCTIONS[function]
    some = RADAR if facts.takes("alpha") else {"field": "complex"} if facts.iterates else {}
    report = audit(written(function), function, **{} if whole else some).to_json()
    assert report["diagnoses"] == []
    assert [one for one in report["failures"] if "/ordinary/" in one["id"]] == []


@pytest.mark.parametrize(("code", "function", "plant", "wanted"), PLANTED)
def test_a_planted_fault_is_named_alone(code, function, plant, wanted):
    report = audit(plant(written(function)), function, **wanted)
    assert (report.passed, report.diagnoses) == (False, [code])


def test_every_code_is_planted_in_a_quick_row():
    assert {row[0] for row in PLANTED if isinstance(row[0], str)} == set(REMEDIES)


@pytest.mark.parametrize(("function", "plant", "wanted"), UNKNOWN)
def test_an_unknown_fault_gets_no_cause(function, plant, wanted):
    report = audit(plant(written(function)), function, **wanted)
    assert (report.passed, report.diagnoses) == (False, [])
    assert "No known fault" in str(report)


def test_several_faults_are_all_named():
    candidate = mutating(whitener(centred(plain.reg_scm)))
    report = audit(candidate, "reg_scm", alpha=0.5)
    assert report.diagnoses == ["whitener_returned", "mean_subtracted", "input_mutated"]


def test_a_candidate_that_passes_gets_no_diagnosis():
    report = audit(after(single)(plain.anscm), "anscm", min_digits=5)
    assert (report.passed, report.diagnoses) == (True, [])


@pytest.mark.slow
@pytest.mark.parametrize("p", [1, 0.75])
@pytest.mark.parametrize("alpha", [1, 0.75, 0.5, 0.25, 0.125])
@pytest.mark.parametrize("field", ["real", "complex"])
def test_every_filter_tells_tylers_faults_apart(field, alpha, p):
    is_mixed = field == "complex" and alpha < 1
    faults = {
        "conjugated": field == "complex" and after(np.conj),
        "whitener_returned": whitener,
        "inverse_returned": after(np.linalg.inv),
        "alpha_reversed": alpha != 0.5 and with_alpha(lambda alpha: 1 - alpha),
        "alpha_not_mapped": is_mixed and told(unmapped=True),
        "wrong_field": is_mixed and told(spectrum=always_real),
        "mean_subtracted": centred,
        "kept_count": p < 1 and told(count=math.floor),
        "stopped_early": told(tol=1e-4),
        "single_precision": before(single),
        "unit_dependent": before(lambda samples: samples + 1e-12),
        "closed_form_unstable": is_mixed and told(spectrum=by_closed_form),
        "input_mutated": mutating,
    }
    candidates = {code: plant(plain.reg_tyler) for code, plant in faults.items() if plant}
    run = partial(audit, function="reg_tyler", field=field, alpha=alpha, p=p)
    named = {code: run(candidate).diagnoses for code, candidate in candidates.items()}
    assert named == {code: [code] for code in candidates}
