import json

import pytest

from regcov.cli import simulate
from regcov.cli.main import main

SMALL = "--dimension 2 --samples 6 --alphas 3/4 --trials 64 --false-alarm-rate 1e-2"
FIGURES = ["cg.png", "scm.png", "tyler.png"]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(simulate, "run_study", lambda *_: pytest.fail("the long work began"))


def run(words):
    try:
        return main(["simulate", *words.split()])
    except SystemExit as stop:
        return stop.code


def test_one_seed_gives_one_result_for_any_workers_and_runs_do_not_collide(capsys, tmp_path):
    results = []
    for extra in ("", "--jobs 2", "--seed 1"):
        assert run(f"{SMALL} --json {extra}") == 0
        results.append(json.loads(capsys.readouterr().out))
    first, again, other = results
    assert first["rows"] == again["rows"] != other["rows"]
    assert {(row["estimator"], row["p"], row["alpha"]) for row in first["rows"]} == {
        (name, p, alpha)
        for name in ("tyler", "scm", "cg")
        for p in (1, 0.75)
        for alpha in (1, 0.75)
    }
    assert all(0 < row["standard_error"] < 2 < row["sinr_db"] for row in first["rows"])
    assert first["claims"][1]["holds"] is None
    assert again["figures"][0].startswith("regcov-simulation-2")
    for folder in ("regcov-simulation", "regcov-simulation-2", "regcov-simulation-3"):
        assert sorted(path.name for path in (tmp_path / folder).iterdir()) == FIGURES


def test_a_harder_scene_prints_and_draws_the_losses(capsys, tmp_path):
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "losses.png").write_text("old")
    hard = "--contamination 0.3 --interference-db 30 --clutter-shape 2 --correlation 0.5"
    assert run(f"{SMALL} {hard} --p 1 --alphas 1/2 1/4 --out here --force") == 0
    text = capsys.readouterr().out
    assert "False alarm rate with those thresholds" in text
    assert "known-covariance limit: does not hold" in text
    assert (tmp_path / "here" / "losses.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--dimension 1", "--dimension"),
        ("--dimension 20", "must keep more than d = 20"),
        ("--p 0.3", "keep 7 of 22"),
        ("--samples 2 --unregularized-samples 30", "alpha below 0.2632"),
        ("--p nan", "--p"),
        ("--alphas 0.5 1", "--alphas"),
        ("--alphas 0", "--alphas"),
        ("--alphas 1/0", "must be a number"),
        ("--false-alarm-rate 0", "--false-alarm-rate"),
        ("--trials 5", "--trials"),
        ("--trials 99999999999", "--trials"),
        ("--contamination 10", "--contamination"),
        ("--interference-db 30", "needs --contamination"),
        ("--clutter-shape 0", "--clutter-shape"),
        ("--correlation 1", "--correlation"),
        ("--out taken", "--force"),
        ("--out taken/cg.png/below --force", "not a folder"),
    ],
)
def test_a_bad_call_is_refused_before_the_work(words, cause, no_work, capsys, tmp_path):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "cg.png").write_text("mine")
    assert run(words) == 2
    assert cause in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["cg.png", "taken"]
