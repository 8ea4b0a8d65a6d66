"""`parametrize_with_checks`, run by pytest as a user's suite would be."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest

from regcov import InputError, fast
from regcov.verification import audit, parametrize_with_checks

SUITE = """
import numpy as np
from regcov.verification import parametrize_with_checks

def scm(x, prior, alpha):
    return (1 - alpha) * prior + alpha * x.T @ x.conj() / len(x)

def conjugated(x, prior, alpha):
    return scm(x.conj(), prior, alpha)

SIZES = dict(dimension=3, jammer_db=[20, 90], dtype="float32")

@parametrize_with_checks(scm, "reg_scm", **SIZES)
def test_right(check):
    check()

@parametrize_with_checks(conjugated, "reg_scm", **SIZES)
def test_wrong(check):
    check()

@parametrize_with_checks(conjugated, "reg_scm", expected_failures={"*20dB*": "known"}, **SIZES)
def test_known(check):
    check()

@parametrize_with_checks(lambda x: np.cov(x).round(5), dimension=3, fresh=1)
def test_unnamed(check):
    check()
"""


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """For each test's name, its JUnit tag and message."""
    folder = tmp_path_factory.mktemp("suite")
    (folder / "test_mine.py").write_text(SUITE)
    command = [sys.executable, "-m", "pytest", "--junitxml", "out.xml"]
    assert subprocess.run(command, cwd=folder, capture_output=True).returncode == 1
    cases = ElementTree.parse(folder / "out.xml").iter("testcase")
    return {
        one.get("name"): (one[0].tag, one[0].get("message") + (one[0].text or ""))
        if len(one)
        else ("passed", "")
        for one in cases
    }


def test_right_code_passes_and_what_cannot_be_judged_is_skipped_with_its_reason(outcomes):
    right = {name: one for name, one in outcomes.items() if name.startswith("test_right")}
    assert {tag for tag, _ in right.values()} == {"passed", "skipped"}
    assert right["test_right[reg_scm/sizes/complex-d3-n6-20dB-1]"][0] == "passed"
    assert "keyword p" in right["test_right[reg_scm/sizes/complex-d3-n6-20dB-2]"][1]
    assert "cannot hold" in right["test_right[reg_scm/sizes/complex-d3-n6-90dB-1]"][1]


def test_a_failure_shows_its_input_errors_cause_and_how_to_repeat_it(outcomes):
    tag, message = outcomes["test_wrong[reg_scm/sizes/complex-d3-n6-20dB-1]"]
    wanted = ["samples=np.array", "whitened error", "limit", "Diagnosis: conjugated", "repeat: "]
    assert tag == "failure" and [words for words in wanted if words not in message] == []


def test_an_expected_failure_that_passes_is_reported(outcomes):
    assert outcomes["test_known[reg_scm/sizes/complex-d3-n6-20dB-1]"] == ("skipped", "known")
    tag, message = outcomes["test_known[reg_scm/sizes/real-d3-n6-20dB-3]"]
    assert tag == "failure" and "XPASS(strict)" in message


def test_code_that_takes_samples_alone_is_recognised_when_a_test_runs(outcomes):
    (found,) = [one for name, one in outcomes.items() if name.startswith("test_unnamed")]
    assert found[0] == "failure" and "This is the sample covariance" in found[1]


@pytest.mark.parametrize("function", ["anscm", None])
def test_collecting_does_not_run_the_candidate(function):
    mark = parametrize_with_checks(lambda *_: pytest.fail("it was called"), function)
    assert len({one.id for one in mark.args[1]}) == len(mark.args[1]) > 20


def test_there_is_a_test_for_each_case_of_the_audit():
    ids = [one.id for one in parametrize_with_checks(fast.anscm, "anscm", fresh=2).args[1]]
    assert ids == [one["id"] for one in audit(fast.anscm, "anscm", fresh=2).to_json()["results"]]


def test_a_pattern_that_matches_nothing_is_an_error():
    with pytest.raises(InputError, match="which no case matches"):
        parametrize_with_checks(fast.anscm, "anscm", expected_failures={"*/zero-rwo/*": "typo"})
