import inspect
import math
import subprocess
import sys

import pytest
from hypothesis import strategies as st

from regcov import InputError
from regcov.verification.checks import suite
from regcov.verification.checks.harness import search as search_module
from regcov.verification.checks.harness.check import Check, Settings
from regcov.verification.checks.harness.generated import REASONS, tally
from regcov.verification.checks.harness.search import Findings, search
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.parallel import Workers
from regcov.verification.strategies.cases import cases


def examined(seed, examples=40, name="a name"):
    seen = []

    def examine(case):
        seen.append(case)
        return Verdict("pass")

    search(cases("reg_scm"), examine, Settings(seed, examples), name)
    return seen


def test_the_seed_and_the_name_set_the_cases():
    first = list(map(str, examined(1)))
    assert first == list(map(str, examined(1)))
    assert first != list(map(str, examined(2)))
    assert first != list(map(str, examined(1, name="another")))


def test_the_cases_do_not_depend_on_loaded_modules_and_leave_no_folder(tmp_path):
    (tmp_path / "numbers_of_mine.py").write_text(f"VALUES = {list(range(101, 256))}")
    script = (
        "from hypothesis import strategies as st\n"
        "from regcov.verification.checks.harness.search import Settings, Verdict, search\n"
        "search(st.integers(0, 255), lambda n: print(n) or Verdict('pass'), Settings(0, 200), '')"
    )
    outputs = [
        subprocess.check_output([sys.executable, "-B", "-c", start + script], cwd=tmp_path)
        for start in ("", "import numbers_of_mine\n")
    ]
    assert outputs[0] == outputs[1] != b""
    assert [path.name for path in tmp_path.iterdir()] == ["numbers_of_mine.py"]


@pytest.mark.parametrize("entry", search_module.PRIVATE_NAMES, ids=lambda entry: entry[1])
def test_hypothesis_still_has_and_uses_the_private_name(entry):
    owner, name, _ = entry
    assert hasattr(owner, name)
    assert inspect.getsource(owner).count(name) > 1


def test_a_private_name_that_has_moved_is_no_failed_check(monkeypatch):
    monkeypatch.delattr(search_module.providers, "CONSTANTS_CACHE")
    with pytest.raises(ImportError, match=r"lacks CONSTANTS_CACHE.*pip install hypothesis=="):
        suite.run_checks(["accuracy/anscm/real"], Settings(0, 1), Workers())


def test_a_short_run_is_not_spent_on_copies():
    samples = {case.args["samples"].tobytes() for case in examined(0)}
    assert len(samples) >= 28


@pytest.mark.parametrize("examples", [1, 2, 30, 250])
def test_it_examines_as_many_cases_as_asked(examples):
    assert 0.8 * examples <= len(examined(0, examples)) <= examples


def test_it_climbs_toward_the_worst_error():
    numbers = st.tuples(st.integers(1, 1000), st.integers(1, 1000), st.integers(1, 1000))
    found = search(
        numbers, lambda xs: Verdict("pass", error=sum(xs), limit=1e4), Settings(0, 100), ""
    )
    assert max(v.error for v in found.steered) > max(v.error for v in found.independent)


def test_a_failure_shrinks_to_a_readable_case():
    found = search(
        cases("reg_scm", "real"),
        lambda case: Verdict("pass" if len(case.args["samples"]) < 4 else "fail"),
        Settings(0, 30),
        "",
    )
    case, _ = found.failure
    assert len(case.args["samples"]) == 4
    assert (case.args["samples"] % 1 == 0).all()
    assert case.args["p"] == 1


def test_shrinking_is_bounded(monkeypatch):
    monkeypatch.setattr(search_module, "SHRINK_CALLS", 5)
    calls = []

    def examine(numbers):
        calls.append(numbers)
        return Verdict("pass" if sum(numbers) < 1000 else "fail")

    found = search(st.lists(st.integers(0, 999)), examine, Settings(0, 50), "")
    assert len(calls) == len(found.independent) + 5


def test_an_exception_is_a_failure_with_its_case():
    case, verdict = search(st.integers(), lambda n: 1 / n, Settings(0, 5), "").failure
    assert case == 0
    assert "ZeroDivisionError" in verdict.reason


@pytest.mark.parametrize("kind", REASONS)
def test_inconclusive_cases_are_counted_apart_and_must_be_rare(kind):
    fine, undecided = Verdict("pass", error=1e-15), Verdict("inconclusive", kind, 0.9, 1)
    rare = tally(Findings([fine] * 97 + [undecided] * 3))
    assert (rare.passed, rare.error, rare.cases, rare.inconclusive) == (True, 1e-15, 97, 3)
    assert not tally(Findings([fine] * 75 + [undecided] * 25)).passed
    assert not tally(Findings([undecided])).passed


def test_a_failure_in_the_weak_directions_quotes_the_whitened_error():
    failed = Verdict("fail", error=1e-15, whitened_error=1e-7, whitened_limit=1e-8)
    result = tally(Findings(failure=("a case", failed)))
    assert (result.passed, result.error, result.limit) == (False, 1e-7, 1e-8)


def test_right_refusals_alone_show_nothing():
    fine, refused = Verdict("pass"), Verdict("pass", "refused")
    some = tally(Findings([fine] * 60 + [refused] * 40))
    assert (some.passed, some.cases, some.refused) == (True, 60, 40)
    assert "only 10 of 100" in tally(Findings([fine] * 10 + [refused] * 90)).failure


def test_a_check_that_crashes_fails_alone(monkeypatch):
    monkeypatch.setitem(suite.CHECKS, "broken", Check("broken", "It runs.", lambda _: 1 / 0))
    run = suite.run_checks(["broken", "properties/trace"], Settings(0, 3), Workers())
    assert run.failed == ["broken"]
    assert run.results["broken"].error == math.inf


def test_only_takes_a_name_or_whole_parts():
    assert suite.select(["accuracy/reg_scm/real"]) == ["accuracy/reg_scm/real"]
    assert suite.select(["accuracy/anscm"]) == ["accuracy/anscm/real", "accuracy/anscm/complex"]
    assert {name.split("/")[1] for name in suite.select(["anscm"])} == {"anscm"}
    assert len(suite.select(["partial", "reg_scm/real/partial"])) == 5
    for pattern in ("reg_", ""):
        with pytest.raises(InputError, match="accuracy/anscm/real"):
            suite.select([pattern])


def test_every_fast_function_is_cross_checked():
    from regcov import reference

    checked = {name.split("/")[1] for name in suite.select(["accuracy"])}
    assert checked == set(reference.__all__)
