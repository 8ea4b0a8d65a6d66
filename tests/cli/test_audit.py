import json
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from regcov.cli import candidate
from regcov.cli.main import main
from regcov.verification.candidates import program
from regcov.verification.vectors.vector import stored

MODULE = """
import atexit, os, time
import numpy as np
print("importing")
atexit.register(print, "leaving")

def scm(x, prior, alpha):
    os.write(1, b"working\\n")
    return (1 - alpha) * prior + alpha * x.T @ x.conj() / len(x)

def conjugated(x, prior, alpha):
    return scm(x.conj(), prior, alpha)

def mutating(x, prior, alpha):
    prior[:] = scm(x, prior, alpha)
    return prior

def exiting(x, prior, alpha):
    return os._exit(0) if len(prior) == 1 else scm(x, prior, alpha)

def loaded(x, *, loading, side, pair):
    assert (side, pair) == ("right", (1, 2j))
    return {"R": x @ x.conj().T / x.shape[1] + loading * np.eye(len(x))}

def correlation(x):
    return np.corrcoef(x)

def rude(x, prior, alpha):
    raise ValueError("<script>alert(1)</script>\\x1b[2J\\udc80")
"""
# Respace with no NumPy, so that it starts at once. It runs its argument at one case.
PROGRAM = """
import json, os, subprocess, sys, time
def note(pid):
    with open("pids", "a") as file:
        print(pid, file=file)
note(os.getpid())
note(subprocess.Popen(["sleep", "60"]).pid)
exec(sys.argv[2] if sys.argv[2:] else "")
for line in sys.stdin:
    request = json.loads(line)
    form, eps = request["args"]["eigenvalues"], request["args"]["eps"]
    values, floor = form["real"], 0
    for k in sorted(range(len(values)), key=values.__getitem__):
        values[k] = max(values[k], floor)
        floor = (1 + eps) * values[k]
    reply = {"id": request["id"], "result": form}
    if request["id"] == "respace/large-scale/1":
        exec(sys.argv[1])
    print(json.dumps(reply), flush=True)
"""
SCM = ["audit", "reg_scm", "--alpha", "1", "--p", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MODULE)
    Path("my program.py").write_text(PROGRAM)


def audited(capfd, *words):
    status = main([*words, "--json"])
    report = json.loads(capfd.readouterr().out, parse_constant=pytest.fail)
    assert status == (0 if report["passed"] else 1)
    return report


def respace(*code):
    command = shlex.join([sys.executable, "-S", "my program.py", *code])
    return ["audit", "respace", "--timeout", "2", "--command", command]


def survivors():
    """The processes that the program noted and that still run. A zombie has ended."""
    pids = ",".join(Path("pids").read_text().split())
    time.sleep(0.1)
    states = subprocess.run(["ps", "-o", "stat=", "-p", pids], capture_output=True, text=True)
    return [state for state in states.stdout.split() if not state.startswith("Z")]


@pytest.mark.parametrize(
    ("target", "diagnoses"),
    [("mine:scm", []), ("./mine.py:conjugated", ["conjugated"])],
)
def test_a_python_candidate_may_print(capfd, target, diagnoses):
    report = audited(capfd, "audit", "reg_scm", "--python", target, "--dimension", "3")
    assert (report["passed"], report["diagnoses"]) == (not diagnoses, diagnoses)
    assert report["skipped"] > 0


def test_with_passes_literals_and_strings_and_the_repeat_command_keeps_them(capfd):
    words = ["--with", "loading=0.25", "--with", "side=right", "--with", "pair=(1, 2j)"]
    report = audited(capfd, "audit", "--python", "mine:loaded", *words, "--cases", "ordinary")
    assert (report["function"], report["parameters"]) == ("reg_scm", {"loading": 0.25})
    assert report["passed"] and shlex.join(words) in report["worst"]["repeat"]


def test_code_that_is_not_recognised_is_status_1(capfd):
    report = audited(
        capfd, "audit", "--python", "mine:correlation", "--field", "real", "--report", "page.html"
    )
    assert (report["function"], report["passed"], report["diagnoses"]) == (None, False, [])
    assert "Not an estimator that regcov knows" in Path("page.html").read_text()


def test_on_windows_a_path_keeps_its_backslashes_and_cmd_can_repeat_it(capfd, monkeypatch):
    monkeypatch.setattr(candidate, "ON_WINDOWS", True)
    Path("my program.py").rename(r"my tools\new.py")
    command = rf'{sys.executable} -S "my tools\new.py" pass'
    report = audited(capfd, "audit", "respace", "--command", command)
    assert report["passed"]
    assert rf'--command "{sys.executable} -S ""my tools\new.py"" pass"' in report["worst"]["repeat"]


@pytest.mark.parametrize("edition", [1, 2])
def test_results_for_earlier_vectors_do_not_fail_for_cases_added_since(capfd, edition):
    old = [one for one in stored("reg_tyler") if one.edition <= edition]
    new = [one for one in stored("reg_tyler") if one.edition > edition]

    def counts(vectors):
        replies = [{"id": one.id, "result": one.expected} for one in vectors]
        Path("results.json").write_text(json.dumps({"format_version": 1, "results": replies}))
        report = audited(capfd, "audit", "reg_tyler", "--results", "results.json")
        return report["failed"], report["not_answered"]

    assert new and counts(old) == (0, len(new))
    assert counts(old[1:]) == (1, len(new))
    assert counts(old + new[1:]) == (1, 0)


def test_a_python_candidate_is_seen_to_mutate_and_may_exit(capfd):
    assert audited(capfd, *SCM, "--python", "mine:mutating")["diagnoses"] == ["input_mutated"]
    report = audited(capfd, *SCM, "--field", "real", "--python", "mine:exiting")
    assert [one["id"] for one in report["failures"]] == ["reg_scm/one-channel/real-1"]


def test_the_repeat_commands_run_and_workers_change_nothing(capfd):
    words = ["audit", "reg_scm", "--python", "mine:conjugated", "--alpha", "0.3", "--p", "1"]
    report = audited(capfd, *words, "--fresh", "6", "--min-digits", "8")
    assert report == audited(capfd, *words, "--fresh", "6", "--min-digits", "8", "--jobs", "2")
    for shown in (report["worst"], report["shrunk"]):
        again = audited(capfd, *shlex.split(shown["repeat"])[1:])["worst"]
        assert again == shown | {"causes": ["conjugated"]}


def test_a_candidates_words_stay_text(capfd):
    assert main([*SCM, "--python", "mine:rude", "--report", "page.html"]) == 1
    printed, page = capfd.readouterr().out, Path("page.html").read_text()
    assert "\x1b" not in printed + page
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert page.index("FAIL: reg_scm") < page.index("data:image/png")


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("sys.exit('out of cheese')", "status 1 before it replied; standard error ends: out of"),
        ("os.abort()", "before it replied"),
        ("time.sleep(60)", "no reply in 2 s"),
        ("print('iteration 1')", "iteration 1"),
        ("print('no end', end='')", "no end"),
        ("os.execvp('yes', ['yes'])", "not the reply"),
        ("os.execvp('cat', ['cat', '/dev/zero'])", "not the reply"),
        ("reply = [1]", "not the reply"),
        ("reply['id'] = 'another'", "not the reply"),
        ("del reply['result']", "neither"),
        ("form['real'] = []", "do not fill"),
        ("values[0] = float('nan')", "NaN"),
        ("reply = {'id': request['id'], 'error': 'singular'}", "reported an error: singular"),
    ],
)
def test_a_mishap_costs_one_case_and_leaves_no_process(capfd, code, reason):
    report = audited(capfd, *respace(code))
    assert [one["id"] for one in report["failures"]] == ["respace/large-scale/1"]
    assert reason in report["worst"]["reason"]
    assert survivors() == []


def test_a_lost_case_is_no_evidence_and_its_repeat_command_runs(capfd):
    report = audited(capfd, *respace("sys.exit('it\\'s $HOME')"))
    assert report["diagnoses"] == []
    assert audited(capfd, *shlex.split(report["worst"]["repeat"])[1:])["worst"] == report["worst"]


def test_a_flood_on_standard_error_costs_nothing_and_a_banner_one_case(capfd):
    assert audited(capfd, *respace("sys.stderr.write('x' * 20_000_000)"))["passed"]
    assert audited(capfd, *respace("", "print('Welcome')"))["failed"] == 1
    assert survivors() == []


def test_a_program_that_never_reads_is_given_up(capfd, monkeypatch):
    monkeypatch.setattr(program, "START_UP", 0.5)
    monkeypatch.setattr(program, "request_line", lambda *_: "more than a pipe holds" * 100_000)
    report = audited(capfd, *respace("", "time.sleep(60)"), "--timeout", "0.2")
    assert report["failed"] == report["cases"]
    assert "not sent" in report["failures"][-1]["reason"]
    assert survivors() == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_program_too(number):
    start = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from regcov.cli.main import main; sys.exit(main())"
    )
    words = respace(f"os.kill(os.getppid(), {int(number)}); time.sleep(60)")
    process = subprocess.run([sys.executable, "-c", start, *words], capture_output=True)
    assert (process.returncode, process.stderr) == (128 + number, b"")
    assert survivors() == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--command", "./absent"], "cannot start ./absent"),
        (["--command", "./mine.py"], "cannot start"),
        (["--command", " "], "empty"),
        (["--command", "a 'b"], "cannot be split"),
        (["--python", "mine"], "MODULE:CALLABLE"),
        (["--python", "absent.py:scm"], "cannot load absent.py:scm"),
        (["--python", "mine:np"], "not callable"),
        (["--python", "mine:scm", "--alpha", "0.3"], "no cases"),
        (["--python", "mine:scm", "--p", "0.5"], "need the keyword p"),
        (["--python", "mine:scm", "--timeout", "nan"], "--timeout"),
        (["--python", "mine:scm", "--report", "mine.py"], "--force"),
        (["--python", "mine:scm", "--with", "tol"], "NAME=VALUE"),
        (["--python", "mine:scm", "--with", "alpha=1"], "--with cannot set alpha"),
        (["--results", os.devnull, "--fresh", "1"], "--fresh needs"),
    ],
)
def test_a_bad_call_is_status_2(capfd, words, message):
    assert main([*SCM, *words, "--json"]) == 2
    printed = capfd.readouterr()
    assert printed.out == ""
    assert message in printed.err


def test_results_that_are_absent_or_are_the_vectors_are_refused(tmp_path, capsys):
    path = str(tmp_path / "vectors.json")
    assert main(["audit", "respace", "--results", path]) == 2
    assert "cannot be read" in capsys.readouterr().err
    assert main(["vectors", "respace", "--out", path]) == 0
    assert main(["audit", "respace", "--results", path]) == 2
    assert "it holds the vectors" in capsys.readouterr().err
