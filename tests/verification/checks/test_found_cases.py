"""Cases on which a long run of verify once failed, each under the check that found it."""

import json
from pathlib import Path

import pytest

from regcov.verification.checks.suite import CHECKS
from regcov.verification.oracle.case import Case

FOUND = json.loads(Path(__file__).with_name("found_cases.json").read_text())


@pytest.mark.parametrize("found", FOUND, ids=lambda found: found["id"])
def test_it_no_longer_fails(found):
    _, _, examine, _ = CHECKS[found["check"]].run.args
    verdict = examine(Case.from_json(found))
    assert not verdict.failed, verdict
