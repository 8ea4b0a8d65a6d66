"""The cases that ship with the package."""

import gzip
import json
import math

import mpmath
import pytest
from add_cases import PINS, add, missing, pin

from regcov.catalogue import FUNCTIONS
from regcov.cli.files.vectors import rebuilt
from regcov.verification.auditing.diagnosis import REMEDIES, flags
from regcov.verification.oracle.error import error
from regcov.verification.vectors.vector import Vector, stored


def test_no_id_changes_its_meaning():
    """A new case adds a line to the pins. No line is ever edited."""
    lines = [pin(vector) for vector in stored()]
    assert sorted(lines) == sorted(PINS.read_text().splitlines())
    assert len({vector.id for vector in stored()}) == len(lines)


def test_every_class_of_every_function_is_stored():
    assert {name: missing(facts, stored()) for name, facts in FUNCTIONS.items()} == {
        name: [] for name in FUNCTIONS
    }


def test_the_script_appends_what_is_missing_and_changes_nothing_else(tmp_path):
    store, pins = tmp_path / "cases.json.gz", tmp_path / "pins.txt"
    own = [vector for vector in stored() if vector.case.function == "kl_gaussian"]
    before = [one for one in own if (one.kind, one.case.field) != ("ordinary", "real")]
    add(["kl_gaussian", "kl_gaussian"], before, store, pins)
    forms = json.loads(gzip.decompress(store.read_bytes()))["cases"]
    assert forms[: len(before)] == [vector.to_json() for vector in before]
    new = list(map(Vector.from_json, forms[len(before) :]))
    assert [one.id for one in new] == [f"kl_gaussian/ordinary/real-{k}" for k in range(1, 11)]
    assert pins.read_text().splitlines() == list(map(pin, new))
    assert all(one.to_json() == rebuilt(one).to_json() for one in new)


def test_every_case_can_fail_and_has_its_flags():
    assert max(vector.sensitivity for vector in stored()) < 1e-5
    assert all(vector.flags == flags(vector) for vector in stored())
    assert {flag for vector in stored() for flag in vector.flags} == set(REMEDIES)


@pytest.mark.parametrize("stride", [131, pytest.param(1, marks=pytest.mark.slow)])
def test_the_reference_gives_the_stored_answers(stride):
    for vector in stored()[::stride]:
        new = rebuilt(vector)
        with mpmath.workdps(50):
            assert error(vector.case, vector.exact, new.exact) < 1e-39, vector.id
        assert new.kept == vector.kept, vector.id
        assert math.isclose(new.sensitivity, vector.sensitivity, rel_tol=0.5, abs_tol=1e-17)
