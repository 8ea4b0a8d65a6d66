import json
import re
import shlex
import subprocess
import sys
from unittest.mock import Mock

import numpy as np
import pytest

from regcov import fast
from regcov.cli.main import main
from regcov.verification.checks.harness.check import CheckResult
from regcov.verification.checks.harness.generated import tally
from regcov.verification.checks.harness.search import Findings
from regcov.verification.checks.suite import CHECKS, DEFAULTS, Run
from regcov.verification.oracle.verdict import Verdict, inconclusive
from regcov.verification.report.verify_page import as_page
from regcov.verification.report.verify_text import as_json, as_text

QUICK = ["verify", "--only", "accuracy/anscm", "--only", "properties/trace", "--examples", "10"]
WITHOUT_PYTEST = (
    "import sys; sys.modules['pytest'] = None\nfrom regcov.cli.main import main; sys.exit(main())"
)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("is_default", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_check_passes(is_default, tmp_path):
    """In an empty folder, and with pytest out of reach."""
    words = [sys.executable, "-c", WITHOUT_PYTEST, "verify", "--json", "--report", "page.html"]
    words += ["--jobs", "1"]  # a worker could import pytest
    words += [] if is_default else ["--examples", "2"]
    process = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    result = strict(process.stdout)
    assert [check["failure"] for check in result["checks"] if not check["passed"]] == []
    assert (process.returncode, process.stderr, result["passed"]) == (0, "", True)
    assert [check["name"] for check in result["checks"]] == list(CHECKS)
    if is_default:
        assert len(result["drawn"]) >= 18 and min(result["drawn"].values()) >= 5
        generated = sum(c["cases"] for c in result["checks"] if c["name"].startswith("accuracy"))
        assert sum(result["inconclusive"].values()) < 0.05 * generated

    assert [path.name for path in tmp_path.iterdir()] == ["page.html"]
    html = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert re.search(r'</h1>\s*<p class="banner pass">Passed', html)
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', html))
    for words in ("RMS", "Error against condition", "Respace", "Taylor", "Versions and seed"):
        assert words in html


@pytest.mark.parametrize(
    "cores, words, jobs",
    [(1, [], 1), (2, [], 2), (64, [], 4), (2, ["--only", "proof"], 1), (2, ["--jobs", "7"], 7)],
)
def test_a_whole_run_uses_the_cores(monkeypatch, cores, words, jobs):
    run_checks = Mock(return_value=Run(DEFAULTS, {"properties/trace": CheckResult(True, 1, 0, 1)}))
    monkeypatch.setattr("joblib.cpu_count", lambda: cores)
    monkeypatch.setattr("regcov.cli.verify.run_checks", run_checks)
    assert main(["verify", *words]) == 0
    assert run_checks.call_args.args[-1].jobs == jobs


def test_a_line_for_each_group_and_every_failure():
    results = {name: CheckResult(True, 2, 0, 1, data={"refused": 1}) for name in CHECKS}
    passed = as_text(Run(DEFAULTS, results))
    assert len(passed.splitlines()) <= 20 and "/" not in passed
    count = sum(name.startswith("accuracy/") for name in CHECKS)
    assert re.search(rf"\naccuracy +{count} +{2 * count} +{count} +- +pass\n", passed)

    names = ["properties/trace", "misprint/1-respace"]
    failed = as_text(Run(DEFAULTS, results | dict.fromkeys(names, CheckResult(False, 1, 2, 1))))
    assert re.findall(r"(\w+) .* FAIL \(1\)", failed) == ["properties", "misprint"]
    assert re.findall(r"FAILED (\S+)", failed) == names


def test_the_verbose_table(capsys):
    assert main([*QUICK, "--verbose"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split()[:4] == ["check", "cases", "refused", "inconclusive"]
    assert re.fullmatch(r"accuracy/anscm/real +\d+ +- +- +\S+e\S+ +\S+e\S+ +pass", lines[1])
    assert lines[-1].startswith("Passed: 3 checks")


def test_a_proof_says_what_it_covers(capsys):
    assert main(["verify", "--only", "proof/square-roots", "--verbose"]) == 0
    assert "proved for d = 2, real\n" in capsys.readouterr().out
    assert main(["verify", "--only", "proof/square-roots", "--json"]) == 0
    assert strict(capsys.readouterr().out)["checks"][0]["scope"] == "d = 2, real"


def test_inconclusive_cases_are_never_shown_as_passes():
    verdicts = (
        [Verdict("pass")] * 20 + [Verdict("pass", "refused")] * 3 + [inconclusive("wide")] * 2
    )
    run = Run(DEFAULTS, {"properties/trace": tally(Findings(verdicts))})
    result = as_json(run)
    assert [result["checks"][0][key] for key in ("cases", "refused", "inconclusive")] == [20, 3, 2]
    assert result["inconclusive"]["wide"] == result["excused"]["wide"] == 2
    assert re.search(r"properties +1 +20 +3 +2 ", as_text(run))
    assert re.search(r"properties/trace +20 +3 +2 ", as_text(run, verbose=True))
    for shown in (as_text(run), as_page(run)):
        assert "20 cases. Besides those, 3 rightly refused and 2 inconclusive." in shown


def test_a_run_without_a_page_does_not_load_matplotlib():
    script = WITHOUT_PYTEST.replace("pytest", "matplotlib")
    words = [sys.executable, "-c", script, "verify", "--only", "misprint/1-respace"]
    assert subprocess.check_output(words, text=True).endswith("Passed: 1 check, 1 case.\n")


def test_one_seed_gives_one_result_on_any_number_of_workers(capsys):
    outputs = []
    for extra in ([], ["--jobs", "2"], ["--seed", "1"]):
        assert main([*QUICK, "--json", *extra]) == 0
        checks = strict(capsys.readouterr().out)["checks"]
        outputs.append([(check["error"], check["limit"]) for check in checks])
    assert outputs[0] == outputs[1] != outputs[2]


def test_a_failure_shows_a_small_case_and_a_command_that_repeats_it(capsys, monkeypatch):
    right = fast.anscm
    monkeypatch.setattr(fast, "anscm", lambda matrix, **rest: right(matrix.conj(), **rest))
    assert main([*QUICK, "--seed", "5"]) == 1
    report = capsys.readouterr().out.split("\nFAILED")[1].strip()
    assert report.startswith("accuracy/anscm/complex")
    assert re.search(r"Error: \S+\nLimit: 1e-13\n", report)

    call = re.search(r"^anscm\(.*?^\)", report, re.DOTALL | re.MULTILINE)[0]
    matrix = eval(call, {"np": np, "anscm": lambda matrix: matrix})
    assert matrix.shape == (2, 2)
    assert matrix.imag.any()

    assert main(shlex.split(re.search(r"Repeat: regcov (.*)", report)[1])) == 1
    assert capsys.readouterr().out.split("\nFAILED")[1].strip() == report


@pytest.mark.parametrize("fault", [lambda **_: np.nan, lambda **_: [][0], lambda **_: "<b>"])
def test_a_broken_function_gives_strict_json_and_a_page(fault, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(fast, "anscm", fault)
    assert main([*QUICK, "--json", "--report", str(tmp_path / "page.html")]) == 1
    result = strict(capsys.readouterr().out)
    assert result["passed"] is False
    assert result["checks"][0]["error"] is None
    assert "anscm(" in result["checks"][0]["failure"]
    html = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "banner fail" in html
    assert "<b>" not in html


def test_a_report_is_not_overwritten_unasked(capsys, tmp_path):
    report = tmp_path / "page.html"
    report.write_text("mine")
    words = ["verify", "--only", "properties/trace", "--examples", "2", "--report", str(report)]
    assert main(words) == 2
    assert (capsys.readouterr().out, report.read_text()) == ("", "mine")
    assert main([*words, "--force"]) == 0
    assert report.read_text(encoding="utf-8").startswith("<!DOCTYPE html>")


def test_an_unknown_check_is_a_bad_call(capsys):
    assert main(["verify", "--only", "tylor"]) == 2
    assert "accuracy/reg_tyler/real" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["--examples", "0"], ["--seed", "-1"], ["--jobs", "x"]])
def test_a_bad_number_is_a_bad_call(words):
    with pytest.raises(SystemExit, match="2"):
        main(["verify", *words])
