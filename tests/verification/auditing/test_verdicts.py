"""The verdict and the causes that each candidate of tests/audited.py gets."""

from functools import partial

import pytest
from audited import AUDITED, row, written

from regcov import fast
from regcov.catalogue import FUNCTIONS
from regcov.verification import audit
from regcov.verification.report.audit_causes import DEFECT_REMEDIES, REMEDIES
from support import ROOT

LINES = (ROOT / "tests" / "verdicts.csv").read_text(encoding="utf-8").splitlines()[1:]
ROWS = [line.split(";") for line in LINES]
# These run without --slow. Between them they have every diagnosis.
QUICK = """
huber/complex constants
tyler/is the spatial sign
spatial_sign/less median
reg_tyler/three steps
reg_tyler/unmapped, partial
reg_tyler/wrong power
reg_scm/three faults
reg_scm/conjugated
reg_scm/reversed
reg_scm/inverse
reg_scm/single samples
reg_scm/loaded by 1e-13
reg_cg_cov/floor
anscm/real part
anscm/closed form
anscm/noise
anscm_eigenvalues/other field
matched_filter/pinv
huber
pcq at trace d
beside others
matlab_covariance (public)
ledoit_wolf_n_minus_1 (public)
duembgen (public)
tyler_off_at_random (public)
tyler_of_52_rows (public)
tyler/tyler_cached_by_shape (public)
oas/oas_entrywise_square (public)
reg_tyler/reg_tyler_listing_float32, dtype float32 (public)
""".strip().splitlines()
slow = partial(pytest.param, marks=pytest.mark.slow)


def test_every_candidate_has_a_row_and_every_diagnosis_a_quick_one():
    assert [one[0] for one in ROWS] == list(AUDITED) and set(QUICK) <= set(AUDITED)
    assert {code for one in ROWS if one[0] in QUICK for code in one[6].split()} == set(REMEDIES)
    assert {code for one in ROWS for code in one[7].split()} <= set(DEFECT_REMEDIES)


@pytest.mark.parametrize(
    "expected", [one if one[0] in QUICK else slow(one) for one in ROWS], ids=lambda one: one[0]
)
def test_a_candidate_gets_its_verdict(expected):
    assert row(expected[0]) == expected


@pytest.mark.parametrize(
    "function", [slow(name) if facts.iterates else name for name, facts in FUNCTIONS.items()]
)
def test_fast_passes_every_case(function):
    report = audit(getattr(fast, function), function).to_json()
    assert (report["failures"], report["diagnoses"]) == ([], [])
    assert report["cases"] >= 20


@pytest.mark.slow
@pytest.mark.parametrize("function", FUNCTIONS)
def test_plain_code_passes_the_ordinary_cases(function):
    assert audit(written(function), function, cases="ordinary")
