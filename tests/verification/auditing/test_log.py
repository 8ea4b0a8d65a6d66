"""Recorded calls, judged by `audit_log` and by `regcov audit --log`."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from regcov import InputError, fast
from regcov.cli.main import main
from regcov.verification import audit_log
from support import gaussian

SAMPLES = gaussian(np.random.default_rng(0), (12, 11, 4), "complex")
PRIOR = np.diag([1.0, 2, 3, 4])
RESULTS = fast.reg_tyler(SAMPLES, PRIOR, 0.25, p=0.75).matrix
LOG = {"samples": SAMPLES, "prior": PRIOR, "alpha": 0.25, "p": 0.75, "result": RESULTS}


def causes(report):
    return {one["id"]: one["causes"] for one in report["failures"]}


def test_each_wrong_cell_is_named_with_its_own_cause():
    results = RESULTS.copy()
    results[2] = fast.reg_tyler(SAMPLES[2], PRIOR, 0.75, p=0.75).matrix
    results[5] = np.linalg.inv(results[5])
    results[7, 0, 0] = np.nan
    found = audit_log("reg_tyler", results, SAMPLES, PRIOR, 0.25, p=0.75).to_json()
    expected = {"log/2": ["alpha_reversed"], "log/5": ["inverse_returned"], "log/7": []}
    assert (causes(found), found["cases"]) == (expected, 12)


def test_a_cell_with_bad_input_is_reported_and_does_not_stop_the_rest():
    samples = SAMPLES.copy()
    samples[3, 0, 0] = np.nan
    results = RESULTS + 0.01 * (np.arange(12) == 5)[:, None, None]
    report = audit_log("reg_tyler", results, samples, PRIOR, 0.25, p=0.75)
    assert (report.to_json()["cases"], causes(report.to_json())) == (11, {"log/5": []})
    assert "In log/3 the input is not valid" in str(report) and "1 more inconclusive" in repr(
        report
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_stale_cell_under_a_jammer_is_told_as_that_alone(seed):
    rng = np.random.default_rng(seed)
    rows = gaussian(rng, (43, 8), "complex")
    rows = rows + 30 * gaussian(rng, (43, 2), "complex") @ gaussian(rng, (2, 8), "complex")
    prior = fast.tyler(rows[11:]).matrix.astype(np.complex64)
    report = audit_log("reg_tyler", prior, rows[:11], prior, 0.25, p=0.75)
    assert report.diagnoses == [] and "log/0: It returns the prior" in str(report)


def test_a_log_that_fails_is_told_that_p_was_assumed():
    assert "p = 1 was assumed" in str(audit_log("reg_tyler", RESULTS[:2], SAMPLES[:2], PRIOR, 0.25))


def test_an_answer_where_there_is_no_solution_fails():
    assert not audit_log("reg_tyler", RESULTS[:1], SAMPLES[:1, :3], PRIOR, 1)
    assert not audit_log("reg_tyler", RESULTS[:2], SAMPLES[:2, :1], PRIOR, 0.9)


def test_leading_axes_broadcast_and_scalars_may_differ_by_cell():
    alphas = np.array([[0.25], [0.5]])
    results = np.array([fast.reg_scm(SAMPLES, PRIOR, alpha).matrix for alpha in alphas.flat])
    assert audit_log("reg_scm", results, SAMPLES, PRIOR, alphas).to_json()["cases"] == 24
    results[1, 2] *= 1.001
    assert list(causes(audit_log("reg_scm", results, SAMPLES, PRIOR, alphas).to_json())) == [
        "log/14"
    ]


def test_the_format_is_that_of_the_results_unless_it_is_given():
    arguments = RESULTS.astype(np.complex64), SAMPLES, PRIOR, 0.25
    found = audit_log("reg_tyler", *arguments, p=0.75).to_json()
    assert (found["passed"], found["dtype"]) == (True, "float32")
    assert not audit_log("reg_tyler", *arguments, p=0.75, dtype="float64")


def test_whiteners_estimates_and_other_functions_can_be_logged():
    estimate = fast.reg_scm(SAMPLES, PRIOR, 0.5, p=0.75)
    assert audit_log("reg_scm", estimate, SAMPLES, PRIOR, 0.5, p=0.75)
    assert audit_log("reg_scm", estimate.whitener, SAMPLES, PRIOR, 0.5, p=0.75, returns="whitener")
    values = fast.kl_angular(RESULTS, PRIOR)
    assert audit_log("kl_angular", values, RESULTS, PRIOR)
    assert not audit_log("kl_angular", values[::-1], RESULTS, PRIOR)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"samples": SAMPLES[:5]}, "do not broadcast"),
        ({"prior": np.eye(3)}, r"shapes are .*prior \(3, 3\)"),
        ({"result": RESULTS[0]}, "an entry for every call"),
        ({"result": RESULTS.T, "samples": SAMPLES.transpose(1, 2, 0)}, "in MATLAB, save permute"),
        ({"samples": SAMPLES[:0]}, "samples is empty"),
        ({"prior": np.array([["a"]])}, "prior must hold numbers"),
        ({"alpha": 2}, r"alpha.* must be in \[0, 1\]"),
    ],
)
def test_a_bad_log_gets_a_clear_error(changes, message):
    log = LOG | changes
    with pytest.raises(InputError, match=message):
        audit_log("reg_tyler", log.pop("result"), **log)


@pytest.mark.parametrize("name", ["log.mat", "log.npz"])
def test_the_command_reads_a_log_and_repeats_a_cell(name, tmp_path, monkeypatch, capsys):
    def audited(*words):
        status = main([*words, "--json"])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if printed.out else printed.err

    def save(log):
        savemat(name, log) if name.endswith(".mat") else np.savez(name, **log)

    monkeypatch.chdir(tmp_path)
    command = ["audit", "reg_tyler", "--log", name]
    save(LOG)
    assert audited(*command, "--report", "page.html")[0] == 0
    assert "SHA-256" in Path("page.html").read_text()
    save(LOG | {"result": np.concatenate([RESULTS[:-1], RESULTS[-1:].conj()])})
    status, found = audited(*command)
    assert (status, causes(found)) == (1, {"log/11": ["conjugated"]})
    assert audited(*shlex.split(found["worst"]["repeat"])[1:])[1]["failures"] == found["failures"]
    save({key: LOG[key] for key in LOG if key != "alpha"})
    status, message = audited(*command)
    assert status == 2 and "no array named alpha" in message
    assert audited(*command, "--alpha", "0.25")[0] == 0
    Path(name).write_text("text")
    assert audited(*command)[0] == 2
