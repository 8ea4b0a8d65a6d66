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
QUICKROWS
""".strip().splitlines()
slow = partial(pytest.param, marks=pytest.mark.slow)


def test_every_candidate_has_a_row_and_every_diagnosis_a_quick_one():
    assert [one[0] for one in ROWS] == list(AUDITED)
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
