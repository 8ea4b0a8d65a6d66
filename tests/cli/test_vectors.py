"""`regcov vectors`, and the way back through `regcov audit --results`."""

import json
from dataclasses import replace
from pathlib import Path

import jsonschema
import mpmath
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from regcov.catalogue import FUNCTIONS
from regcov.cli.files.vectors import is_proved
from regcov.cli.main import main
from regcov.verification.candidates.protocol import request_line
from regcov.verification.oracle.arrays import encode_digits
from regcov.verification.vectors.vector import Vector, stored
from support import ROOT

FIXTURES = ROOT / "tests" / "verification" / "auditing"
AUDIT = ["audit", "anscm", "--results", "results.json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(*words):
    assert main(["vectors", *words, "--out", "out.json", "--force"]) == 0
    return json.loads(Path("out.json").read_text())


def right_replies(*words):
    return [{"id": one["id"], "result": one["expected"]} for one in written(*words)["cases"]]


def test_the_files_and_messages_fit_the_schema():
    schema, vectors = written("--schema"), written()
    assert len(vectors["cases"]) == len(stored())
    jsonschema.validate(vectors | {"cases": vectors["cases"][::9]}, schema)
    results = json.loads((FIXTURES / "results_v1.json").read_text())
    for name, form in {
        "request": json.loads(request_line("a", "anscm", stored()[0].case.args, {})),
        "results": results,
    }.items():
        jsonschema.validate(form, {"$defs": schema["$defs"], "$ref": f"#/$defs/{name}"})
    del vectors["cases"][0]["expected"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(vectors | {"cases": vectors["cases"][:1]}, schema)


def test_a_mat_file_has_the_exact_inputs():
    assert main(["vectors", "reg_cg_cov", "--p", "0.5", "--out", "out.mat"]) == 0
    by_id = {vector.id: vector for vector in stored()}
    for record in loadmat("out.mat", simplify_cells=True)["cases"]:
        vector = by_id[record["id"]]
        assert np.array_equal(record["args"]["samples"], vector.case.args["samples"].squeeze())
        assert list(np.atleast_1d(record["expected_digits"]["real"])) == vector.expected["real"]
        assert list(np.atleast_1d(record["kept"]) - 1) == vector.kept
        assert record["proved"]


@pytest.mark.parametrize("stride", [7, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_stored_answer_is_proved_and_marked(function, stride):
    assert {form["proved"] for form in written(function)["cases"]} == {True}
    own = [vector for vector in stored() if vector.case.function == function]
    assert [vector.id for vector in own[::stride] if not is_proved(vector)] == []


@pytest.mark.parametrize("function", ["kl_angular", "reg_tyler"])
def test_a_wrong_39th_digit_is_not_proved_even_in_a_free_scale(function):
    vector = next(vector for vector in stored() if vector.case.function == function)
    with mpmath.workdps(50):
        wrong = encode_digits(np.asarray(vector.exact * (1 + mpmath.mpf("3e-39"))), 45)
    assert not is_proved(replace(vector, expected=wrong))


def test_a_case_of_the_first_edition_is_read_as_unproved():
    form = stored()[0].to_json()
    del form["proved"]
    assert not Vector.from_json(form).proved


def test_float32_vectors_have_inputs_that_it_can_hold_and_their_own_answers():
    words = ["reg_scm", "--alpha", "0.25", "--p", "1", "--dtype", "float32"]
    cases, wide = written(*words)["cases"], {one.id: one for one in stored("reg_scm")}
    for form in cases:
        entries = form["args"]["samples"]["real"]
        assert np.array_equal(np.float32(entries), entries) and form["proved"]
        assert form["sensitivity"] > 1e6 * wide[form["id"]].sensitivity
    replies = [{"id": one["id"], "result": one["expected"]} for one in cases]
    Path("results.json").write_text(json.dumps(replies))
    assert main(["audit", *words, "--results", "results.json", "--min-digits", "12"]) == 0
    assert main(["audit", *words[:-2], "--results", "results.json"]) == 1


def test_rebuilding_does_not_depend_on_the_workers():
    words = ["reg_scm", "--alpha", "0.125", "--rebuild"]
    assert written(*words) == written(*words, "--jobs", "2")


@pytest.mark.parametrize("name", ["results_v1.json", "results_v1.mat"])
def test_version_1_results_are_read(name):
    words = ["--results", str(FIXTURES / name), "--case", "anscm/ordinary/complex-1"]
    assert main(["audit", "anscm", *words]) == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_replies_of_a_program_are_a_results_file(encoding):
    lines = "".join(f"{json.dumps(reply)}\r\n" for reply in right_replies("anscm"))
    Path("results.json").write_bytes(lines.encode(encoding))
    assert main(AUDIT) == 0


def test_missing_results_fail_and_are_no_evidence(capsys):
    replies = right_replies("anscm", "--cases", "ordinary")
    Path("results.json").write_text(json.dumps({"format_version": 1, "results": replies}))
    assert main([*AUDIT, "--cases", "ordinary"]) == 0
    capsys.readouterr()
    assert main([*AUDIT, "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["failed"], report["diagnoses"]) == (report["cases"] - len(replies), [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ('{"format_version": 2, "results": []}', "upgrade"),
        ('{"format_version": "1", "results": []}', "must be 1"),
        ('{"format_version": 1, "cases": []}', 'no list named "results"'),
        ('{"format_version": 1, "results": []}', "answers none"),
        ('[{"result": 1}]', 'number 1 has no "id"'),
        ('[{"id": "a"}, {"id": "a"}]', "two results"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_results_file_is_status_2(capsys, text, message):
    Path("results.json").write_text(text)
    assert main(AUDIT) == 2
    assert message in capsys.readouterr().err


def test_a_bad_mat_file_is_status_2(capsys):
    Path("text.mat").write_text("# Created by Octave")
    savemat("newer.mat", {"format_version": 2.0})
    savemat("other.mat", {"results": np.eye(2)})
    for name, message in {"text": "save -v7", "newer": "upgrade", "other": "no list"}.items():
        assert main(["audit", "anscm", "--results", f"{name}.mat"]) == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--out", "kept.json"], "--force"),
        (["--out", "new.csv"], "must end in"),
        (["--out", "new.mat", "--schema"], "must end in .json"),
        (["--out", "new.json", "tylor"], "must be one of"),
        (["--out", "new.json", "anscm", "--p", "1"], "no cases"),
    ],
)
def test_a_bad_call_writes_nothing(capsys, words, message):
    Path("kept.json").write_text("mine")
    assert main(["vectors", *words]) == 2
    assert message in capsys.readouterr().err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"kept.json": "mine"}


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_vectors_and_the_same_audit(capsys):
    distributed = pytest.importorskip("distributed")
    rebuild = ["reg_scm", "--alpha", "0.125", "--rebuild"]
    fresh = ["audit", "respace", "--python", "regcov.fast:respace", "--fresh", "8", "--json"]

    def outputs(*workers):
        return written(*rebuild, *workers), main([*fresh, *workers]), capsys.readouterr().out

    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **settings) as cluster:
        assert outputs("--scheduler", cluster.scheduler_address) == outputs()
