"""`regcov estimate --prove`, run as a user would."""

import json
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from proof_support import jammed

from regcov import fast, reference
from regcov.cli.estimation import judging
from regcov.cli.main import main
from support import gaussian

RNG = np.random.default_rng(0)
Z = gaussian(RNG, (14, 3), "complex") @ gaussian(RNG, (3, 3), "complex")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("z.npy", Z)

    def run(words, status=0):
        found, printed = main(["estimate", "z.npy", *words.split()]), capsys.readouterr()
        assert found == status, printed
        return json.loads(printed.out) if "--json" in words else printed.out + printed.err

    return run


@pytest.mark.parametrize("options", ["", "--estimator scm", "--estimator cg --p 0.75", "--check"])
def test_it_proves_fasts_digits(run, options):
    result = run(f"--prove --json {options}")
    assert 14 <= result["proved_digits"] <= 16
    assert result["proof"]["proved"]
    assert result["proof"]["bound"] <= 10.0 ** -result["proved_digits"]
    assert f"fast's matrix has {result['proved_digits']} proved digits" in run(f"--prove {options}")
    assert "proved_digits" not in run(f"--json {options}")


@pytest.mark.parametrize("digits", [5, 350])
def test_it_proves_the_digits_of_the_reference_that_are_shown(run, digits):
    result = run(f"--prove --alpha 1 --digits {digits} --json")
    assert result["proved_digits"] == digits
    assert result["proof"]["bound"] > 0


def test_a_wrong_digit_of_the_reference_fails(run, monkeypatch):
    right = reference.reg_scm

    def spoilt(**keywords):
        estimate = right(**keywords)
        with mpmath.workdps(60):
            return replace(estimate, matrix=estimate.matrix * (1 + mpmath.mpf(2e-25)))

    monkeypatch.setattr(reference, "reg_scm", spoilt)
    printed = run("--prove --estimator scm --digits 30", status=1)
    assert "TOO FEW DIGITS: the reference's matrix has 24 proved digits" in printed


def test_no_proof_is_no_pass(run, monkeypatch):
    right = fast.reg_tyler
    spoilt = lambda **keywords: replace(right(**keywords), kept=np.arange(14) < 3)  # noqa: E731
    monkeypatch.setattr(fast, "reg_tyler", spoilt)
    options = "--prove --alpha 1 --max-iter 99"
    assert "NOT PROVED for fast's matrix" in run(options, status=1)
    result = run(f"{options} --json", status=1)
    assert (result["proved_digits"], result["proof"]["bound"]) == (0, None)


def test_it_judges_the_users_matrix_past_the_limits_of_the_reference(run, monkeypatch):
    monkeypatch.setattr(judging, "MAX_ENTRIES", 10)
    matrix = fast.reg_tyler(Z, np.eye(3), 1).matrix
    np.save("right.npy", 7 * matrix)
    np.save("rough.npy", matrix * (1 + 1e-5 * np.eye(3)))
    np.save("conjugate.npy", matrix.conj())
    np.save("negative.npy", -matrix)
    assert "--prove" in run("--alpha 1 --compare right.npy", status=2)
    options = "--alpha 1 --prove --json --compare"
    assert run(f"{options} right.npy")["proved_digits"] >= 14
    rough = run(f"{options} rough.npy", status=1)
    assert (rough["proved_digits"], rough["compare"]["verdict"]) == (5, "fail")
    assert run(f"{options} rough.npy --min-digits 5")["compare"]["passed"]
    assert run(f"{options} conjugate.npy", status=1)["compare"]["diagnoses"] == ["conjugated"]
    assert run(f"{options} negative.npy", status=1)["proved_digits"] == 0


@pytest.mark.parametrize(
    ("decibels", "weak", "verdict"),
    [(100, 1, "pass"), (100, -1, "fail"), (100, 1.01, "fail"), (145, 1, "inconclusive")],
)
def test_the_users_matrix_must_be_right_in_its_weak_directions(run, decibels, weak, verdict):
    samples, prior = jammed(decibels)
    matrix = fast.reg_scm(samples, prior, 0.5).matrix
    values, vectors = np.linalg.eigh(matrix)
    np.save("theirs.npy", matrix + (weak - 1) * (vectors * values)[:, :6] @ vectors[:, :6].conj().T)
    np.save("z.npy", samples)
    np.save("prior.npy", prior)
    options = "--estimator scm --alpha 0.5 --prior prior.npy --prove --compare theirs.npy"
    result = run(f"{options} --json", status=int(verdict != "pass"))
    assert result["proved_digits"] >= 9
    assert result["compare"]["verdict"] == verdict
    if weak != 1:
        assert result["proof"]["whitened_bound"] == pytest.approx(abs(weak - 1), rel=0.05)
        printed = run(options, status=1)
        assert "wrong in its weak directions" in printed
        assert ("not proved to be positive definite" in printed) == (weak < 0)


def test_it_names_the_rows_if_the_users_matrix_keeps_others(run):
    samples = np.array([[1, 0], [-1.1, 0], [0, 1.2], [0, -1.3], [0.1, 0.1], [0.1, -0.1]])
    np.save("z.npy", samples)
    np.save("prior.npy", np.eye(2) / 100)
    for name, rows in [("ours", [0, 1, 4, 5]), ("other", [2, 3, 4, 5])]:
        np.save(f"{name}.npy", fast.reg_scm(samples[rows], np.eye(2) / 100, 0.5).matrix)
    options = "--estimator scm --alpha 0.5 --p 0.6 --prior prior.npy --prove --compare"
    assert run(f"{options} ours.npy --json")["proof"]["other_rows"] is None
    note = run(f"{options} other.npy --json")["proof"]["other_rows"]
    assert "keeps rows 3-4 (counting from 1), and leaves out rows 1-2" in note
    assert "it keeps other rows" in run(f"{options} other.npy")
