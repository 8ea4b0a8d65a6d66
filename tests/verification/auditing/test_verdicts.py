"""The verdict and the causes that each candidate of tests/audited.py gets."""

import pytest
from audited import AUDITED, row

from support import ROOT

LINES = (ROOT / "tests" / "verdicts.csv").read_text(encoding="utf-8").splitlines()[1:]
ROWS = [line.split(";") for line in LINES]


def test_every_candidate_has_a_row():
    assert [one[0] for one in ROWS] == list(AUDITED)


@pytest.mark.slow
@pytest.mark.parametrize("expected", ROWS, ids=lambda one: one[0])
def test_a_candidate_gets_its_verdict(expected):
    assert row(expected[0]) == expected
