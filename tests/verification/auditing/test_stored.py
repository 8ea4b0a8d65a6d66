"""The cases that ship with the package."""

import gzip
import json
import math

import mpmath
import pytest
from add_cases import PINS, STORE, add, is_usable, listed, missing, pin
from pairs import cover, labels, pairs, pool

from regcov.catalogue import ESTIMATORS, FUNCTIONS
from regcov.cli.files.vectors import rebuilt
from regcov.verification.auditing.diagnosis import flags
from regcov.verification.oracle.error import error
from regcov.verification.report.audit_causes import REMEDIES
from regcov.verification.strategies import space
from regcov.verification.vectors.vector import Vector, stored


@pytest.mark.parametrize(
    "function",
    [
        name if name == "reg_tyler" else pytest.param(name, marks=pytest.mark.slow)
        for name in ESTIMATORS
    ],
)
def test_the_cases_cover_every_pair_of_values_that_can_occur_together(function):
    """New scenes are drawn as `--fresh` draws them. None that can be judged has a new pair."""
    covered = set().union(*map(pairs, listed(function).values()))
    assert list(cover(pool(FUNCTIONS[function], 1000, seed=1), is_usable, covered)) == []


@pytest.mark.parametrize("function", ["reg_tyler", "reg_scm", "reg_cg_cov"])
def test_the_cases_reach_both_ends_of_every_axis(function):
    scenes = listed(function).values()
    assert {one.d for one in scenes} == set(range(1, 41))
    assert {-1, 0, 1} <= {one.n - one.d for one in scenes} and max(one.n for one in scenes) > 1950
    assert {labels(one)["prior"] for one in scenes} == set(space.PRIORS)
    assert {one.data for one in scenes} >= set(space.DATA)
    assert max(one.jammer_db or 0 for one in scenes) == 90
    for name, low in (("alpha", 0.02), ("p", 0.3)):
        values = {one.scalars[name] for one in scenes} - {0, 1}
        assert min(values) < low and max(values) > 0.97


def test_the_stored_file_is_small():
    assert STORE.stat().st_size < 5_000_000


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
    store, pins, scenes = (tmp_path / name for name in ("cases.json.gz", "pins.txt", "scenes"))
    scenes.touch()
    before = [one for one in stored("kl_gaussian") if one.edition < 3]
    before = [one for one in before if (one.kind, one.case.field) != ("ordinary", "real")]
    add(["kl_gaussian", "kl_gaussian"], before, store, pins, scenes)
    forms = json.loads(gzip.decompress(store.read_bytes()))["cases"]
    assert forms[: len(before)] == [vector.to_json() for vector in before]
    new = list(map(Vector.from_json, forms[len(before) :]))
    assert len({one.id for one in new}) == len(new) > 10 and not missing(
        new[0].case.facts, before + new
    )
    assert pins.read_text().splitlines() == list(map(pin, new))
    assert all(one.to_json() == rebuilt(one).to_json() for one in new[:10])


def test_every_case_can_fail_and_has_its_flags():
    assert max(vector.sensitivity for vector in stored()) < 1e-5
    assert all(vector.flags == flags(vector) for vector in stored())
    assert {flag for vector in stored() for flag in vector.flags} <= set(REMEDIES)


@pytest.mark.parametrize("stride", [131, pytest.param(1, marks=pytest.mark.slow)])
def test_the_reference_gives_the_stored_answers(stride):
    for vector in stored()[::stride]:
        new = rebuilt(vector)
        with mpmath.workdps(50):
            assert error(vector.case, vector.exact, new.exact) < 1e-39, vector.id
        assert new.kept == vector.kept, vector.id
        assert math.isclose(new.sensitivity, vector.sensitivity, rel_tol=0.5, abs_tol=1e-17)
