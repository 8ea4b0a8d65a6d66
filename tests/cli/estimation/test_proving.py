"""`regcov estimate --prove`, run as a user would."""

import json
from dataclasses import replace

import mpmath
import numpy as np
import pytest

from regcov import fast, reference
from regcov.cli.estimation import exact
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
    monkeypatch.setattr(exact, "MAX_ENTRIES", 10)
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
