"""The cases that ship with the package."""

import hashlib
import json
import math
from pathlib import Path

import mpmath
import pytest

from regcov.cli.files.vectors import rebuilt
from regcov.verification.auditing.diagnosis import REMEDIES, flags
from regcov.verification.auditing.vector import stored
from regcov.verification.oracle.error import error

PINS = Path(__file__).with_name("pinned_ids.txt")


def fingerprint(vector):
    inputs = json.dumps(vector.case.to_json(), sort_keys=True)
    return hashlib.sha256(inputs.encode()).hexdigest()[:10]


def test_no_id_changes_its_meaning():
    """A new case adds a line to the pins. No line is ever edited."""
    lines = [f"{vector.id} {fingerprint(vector)}" for vector in stored()]
    assert sorted(lines) == sorted(PINS.read_text().splitlines())
    assert len({vector.id for vector in stored()}) == len(lines)


def test_every_case_can_fail_and_has_its_flags():
    assert max(vector.sensitivity for vector in stored()) < 1e-5
    assert all(vector.flags == flags(vector) for vector in stored())
    assert {flag for vector in stored() for flag in vector.flags} == set(REMEDIES)


@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.slow)])
def test_the_reference_gives_the_stored_answers(stride):
    for vector in stored()[::stride]:
        new = rebuilt(vector)
        with mpmath.workdps(50):
            assert error(vector.case, vector.exact, new.exact) < 1e-39, vector.id
        assert new.kept == vector.kept, vector.id
        assert math.isclose(new.sensitivity, vector.sensitivity, rel_tol=0.5, abs_tol=1e-17)
