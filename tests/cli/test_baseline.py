"""`regcov audit --baseline` and `--junit`."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from regcov.cli.main import main
from support import ROOT

MODULE = """
import numpy as np

def real_cov(x):
    return np.cov(x.real)

def scm(x, prior, alpha, noise=0, wrong=(), message=""):
    if len(prior) in wrong:
        raise ValueError(message)
    return (1 + noise) * ((1 - alpha) * prior + alpha * x.T @ x.conj() / len(x))
"""
AUDIT = ["audit", "reg_scm", "--python", "mine:scm", "--alpha", "0.25", "--p", "1"]
FEW = ["--dimension", "3"]
RELEASED = ROOT / "tests" / "cli" / "baseline_352fdc2.json"  # of AUDIT, with wrong=[5]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MODULE)


def audited(capfd, *words):
    status = main([*AUDIT, *words, "--json"])
    return status, json.loads(capfd.readouterr().out)


def record(capfd, *words):
    Path("old.json").write_text(json.dumps(found := audited(capfd, *words)[1]))
    return found


def ids(report, d):
    return [one["id"] for one in report["results"] if one["d"] == d]


def test_known_failures_pass_and_new_ones_do_not(capfd):
    old = record(capfd, "--with", "wrong=[3]")
    status, same = audited(capfd, "--baseline", "old.json", "--with", "wrong=[3]")
    assert (status, same["passed"]) == (0, False)
    assert same["baseline"] == {"passed": True, "worse": [], "better": [], "new": []}
    status, new = audited(capfd, "--baseline", "old.json", "--with", "wrong=[4]")
    assert status == 1
    assert (new["baseline"]["worse"], new["baseline"]["better"]) == (ids(old, 4), ids(old, 3))


@pytest.mark.parametrize(
    ("before", "now", "status"), [(0, 1e-15, 0), (0, 1e-11, 1), (1e-6, 9e-6, 0), (1e-6, 2e-5, 1)]
)
def test_an_error_above_rounding_may_not_grow_tenfold(capfd, before, now, status):
    record(capfd, *FEW, "--with", f"noise={before}")
    assert audited(capfd, *FEW, "--baseline", "old.json", "--with", f"noise={now}")[0] == status


def test_new_cases_are_listed_and_do_not_fail_it(capfd):
    record(capfd, "--dimension", "3")
    assert (
        main([*AUDIT, "--baseline", "old.json", "--dimension", "3", "4", "--with", "wrong=[4]"])
        == 0
    )
    assert "0 worse, 0 better and 4 new" in capfd.readouterr().out


def test_code_that_loses_a_field_has_got_worse(capfd):
    unnamed = ["audit", "--dimension", "3", "--python"]
    assert main([*unnamed, "numpy:cov", "--json"]) == 0
    Path("old.json").write_text(capfd.readouterr().out)
    assert main([*unnamed, "mine:real_cov"]) == 0
    assert main([*unnamed, "mine:real_cov", "--baseline", "old.json"]) == 1
    assert main([*unnamed, "mine:real_cov", "--baseline", "old.json", "--field", "real"]) == 0


def test_a_baseline_of_release_352fdc2_works_as_far_as_it_can(capfd):
    run = ["--baseline", str(RELEASED), "--with"]
    status, same = audited(capfd, *run, "wrong=[5]")
    assert status == 0 and same["failed"] and same["baseline"]["new"]
    assert audited(capfd, *run, "wrong=[]")[1]["baseline"]["better"]
    assert audited(capfd, *run, "wrong=[5, 3]")[0] == 1
    assert audited(capfd, *run, "wrong=[5]", "--with", "noise=1e-11")[0] == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"function": "reg_tyler"}, "an audit of reg_tyler"),
        ({"function": None}, "not recognised"),
        ({"dtype": "float32"}, "another format"),
        ({"format_version": 2}, "upgrade"),
        ({"results": [{"id": "a"}]}, "damaged"),
        ({"failures": None}, "damaged"),
    ],
)
def test_a_baseline_that_does_not_fit_is_refused(capfd, change, message):
    Path("old.json").write_text(json.dumps(json.loads(RELEASED.read_text()) | change))
    assert main([*AUDIT, "--baseline", "old.json"]) == 2
    assert message in capfd.readouterr().err


def test_junit_has_a_test_for_each_case_and_a_candidates_words_stay_text(capfd):
    rude = ["--with", "wrong=[3]", "--with", r"message='</failure>]]>&\x00\x1b\udc80\uffff'"]
    report = record(capfd, *rude, "--junit", "out.xml")
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [one.get("name") for one in suite] == [one["id"] for one in report["results"]]
    assert (int(suite.get("tests")), int(suite.get("failures"))) == (len(suite), report["failed"])
    assert "</failure>]]>&" in suite.find("testcase/failure").get("message")
    assert main([*AUDIT, *rude, "--baseline", "old.json", "--junit", "out.xml"]) == 2  # it exists
    assert main([*AUDIT, *rude, "--baseline", "old.json", "--junit", "out.xml", "--force"]) == 0
    assert ElementTree.parse("out.xml").find("testsuite").get("failures") == "0"
