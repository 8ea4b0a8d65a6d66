"""`regcov estimate`, run as a user would."""

import io
import json
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pytest

from regcov import fast, reference
from regcov.cli.main import main
from regcov.verification.oracle.arrays import decode, decode_digits
from regcov.verification.oracle.error import estimate_error
from support import data_file, data_table, gaussian

RNG = np.random.default_rng(0)
X = gaussian(RNG, (12, 3)) @ gaussian(RNG, (3, 3))
Z = gaussian(RNG, (9, 3), "complex") @ gaussian(RNG, (3, 3), "complex")

# The command prints its warnings, which pytest would otherwise raise.
pytestmark = pytest.mark.filterwarnings("default::regcov.ConvergenceWarning")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("x.csv", X)
    np.save("z.npy", Z)


def save(name, values, header="a,b,c"):
    np.savetxt(name, values, delimiter=",", header=header, comments="")


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        found = main(["estimate", *" ".join(map(str, words)).split()])
        printed = capsys.readouterr()
        assert found == status, printed
        return printed

    return run


@pytest.fixture
def result(run):
    def result(*words, status=0):
        return json.loads(run(*words, "--json", status=status).out, parse_constant=pytest.fail)

    return result


def matrix(document):
    return decode(document["matrix"], "matrix")


@pytest.mark.parametrize(
    ("name", "function"), [("tyler", "reg_tyler"), ("scm", "reg_scm"), ("cg", "reg_cg_cov")]
)
def test_defaults(result, name, function):
    found = result("x.csv --p 3/4 --estimator", name)
    prior = np.median((X**2).sum(axis=1) / 3) * np.eye(3)
    expected = getattr(fast, function)(X, prior, 9 / 12, p=0.75)
    assert found["alpha"] == 9 / 12
    assert found["kept"] == expected.kept.tolist()
    assert estimate_error(matrix(found), expected.matrix) < 1e-13


def test_rank_deficient_data_have_a_default_but_a_given_alpha_stays(run, result):
    save("flat.csv", X - X.mean(axis=1, keepdims=True))
    assert result("flat.csv")["alpha"] == pytest.approx(2 / 3 * 12 / 14)
    assert "alpha" in run("flat.csv --alpha 0.9", status=2).err


@pytest.mark.parametrize(("kind", "centre"), [("mean", np.mean), ("median", np.median)])
def test_centring(run, result, kind, centre):
    shifted = Z[:8] + 100 - 70j
    np.save("far.npy", shifted)
    assert "not centred" in run("far.npy").err
    assert run("far.npy --center", kind).err == run("z.npy").err == ""
    rows = shifted - centre(shifted.real, axis=0) - 1j * centre(shifted.imag, axis=0)
    found = result("far.npy --estimator scm --alpha 1 --center", kind)
    assert estimate_error(matrix(found), rows.T @ rows.conj() / 8) < 1e-13


def test_the_summary_says_how_alpha_and_the_prior_were_chosen(run):
    printed = run("x.csv --alpha cv --prior diagonal --center spatial --check").out
    assert "(by cross-validation)" in printed and "robust variance" in printed
    assert "too few samples to cross-validate" in run("z.npy --alpha cv").out
    np.save("counts.npy", np.random.default_rng(0).poisson(0.3, (500, 4)))
    assert "(lowered until" in run("counts.npy --center mean").out


def test_a_prior_file_may_be_called_diagonal(run, result):
    save("diagonal", np.diag([1, 2, 3]))
    for name in ("diagonal", "./diagonal"):
        found = result("x.csv --estimator scm --alpha 0 --prior", name)
        assert matrix(found).diagonal().tolist() == [1, 2, 3]
    assert "the file ./diagonal" in run("x.csv --prior diagonal").err
    assert run("x.csv --prior ./diagonal").err == ""


def test_the_reference_gets_the_same_alpha_and_may_answer_a_singular_problem(run, result):
    save("flat.csv", (X - X.mean(axis=1, keepdims=True)).astype(np.float32))
    assert result("flat.csv --digits 20")["alpha"] == result("flat.csv")["alpha"] < 2 / 3
    words = "flat.csv --estimator scm --alpha 1"
    assert "singular" in run(words, status=2).err
    assert "singular" in run(words, "--max-iter 9").err
    assert run(words, "--digits 30").err == ""


def test_standard_input(result, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path("x.csv").read_bytes())))
    assert result("-") == result("x.csv")


def test_rows_are_named_as_the_file_has_them(run, result):
    rows = X.copy()
    rows[1], rows[3], rows[7] = np.nan, 0, 1e3
    save("holed.csv", rows, "# note\na,b,c")
    words = "holed.csv --drop-missing --p 0.9 --check"
    printed = run(words)
    assert "unreadable cell: data row 2 (line 4)" in printed.out
    assert "1 as zero: data row 4 (line 6)" in printed.out
    assert "1 as outlying: data row 8 (line 10)" in printed.out
    assert printed.err.count("warning") == 1
    assert np.flatnonzero(~np.array(result(words)["kept"])).tolist() == [1, 3, 7]


@pytest.mark.parametrize("suffix", ["csv", "npy", "mat", "json"])
def test_the_output_serves_as_a_prior(result, suffix):
    first = result(f"z.npy --estimator scm --out r.{suffix}")
    again = result(f"z.npy --estimator scm --alpha 0 --prior r.{suffix}")
    assert np.array_equal(matrix(again), matrix(first))


def test_digits_are_the_references(result):
    found = result("z.npy --alpha 0.5 --digits 40 --out r.csv")
    truth = reference.reg_tyler(Z, np.eye(3), 0.5, digits=70).matrix
    with mpmath.workdps(70):
        assert estimate_error(decode_digits(found["matrix"], "matrix"), truth) < 1e-39
    assert Path("r.csv").read_text().startswith(found["matrix"]["real"][0])


@pytest.mark.parametrize(("flaw", "digits", "status"), [(3e-15, 14, 0), (3e-9, 8, 1), (2, 0, 1)])
def test_check_counts_digits_and_can_fail(result, monkeypatch, flaw, digits, status):
    solve = fast.reg_scm

    def flawed(engine, **args):
        values = np.array(reference.reg_scm(**args).matrix.tolist(), float)
        return replace(solve(**args), matrix=values * (1 + flaw))

    monkeypatch.setattr(fast, "reg_scm", flawed)
    assert result("x.csv --estimator scm --check", status=status)["correct_digits"] == digits


def test_check_fails_the_wrong_kept_set(run, monkeypatch):
    solve = fast.reg_scm
    monkeypatch.setattr(fast, "reg_scm", lambda **args: solve(**args | {"p": 0.5}))
    assert "wrong samples" in run("x.csv --estimator scm --p 0.75 --check", status=1).out


def test_an_unconverged_estimate_fails_and_is_not_written(run, result):
    assert "NOT CONVERGED" in run("x.csv --max-iter 1 --out r.csv", status=1).out
    assert result("x.csv --max-iter 1", status=1)["converged"] is False
    assert not Path("r.csv").exists()


@pytest.mark.parametrize(
    ("change", "digits", "diagnoses"),
    [
        (lambda right: 1e-7 * right.matrix, range(13, 17), []),
        (lambda right: right.matrix.astype(np.complex64), [7], []),
        (lambda right: right.matrix.conj(), [0], ["conjugated"]),
        (lambda right: 5 * np.linalg.inv(right.matrix), [0], ["inverse_returned"]),
        (lambda right: right.whitener, [0], ["whitener_returned"]),
        (lambda _: fast.reg_tyler(Z - Z.mean(0), np.eye(3), 1).matrix, [0, 1], ["mean_subtracted"]),
        (lambda right: -right.matrix, [0], []),
        (lambda right: 0 * right.matrix, [0], []),
    ],
)
def test_compare(result, change, digits, diagnoses):
    np.save("mine.npy", change(fast.reg_tyler(Z, np.eye(3), 1)))
    found = result("z.npy --alpha 1 --compare mine.npy", status=int(digits[0] < 9))
    assert found["correct_digits"] in digits
    assert found["compare"]["diagnoses"] == diagnoses


def test_compare_says_how_to_drop_the_prior(run):
    np.save("mine.npy", fast.tyler(X).matrix)
    flags = "--estimator tyler --alpha 1 --p 1"
    assert flags in run("x.csv --alpha 0.5 --compare mine.npy", status=1).out
    assert "passed" in run("x.csv --compare mine.npy", flags).out


def test_compare_holds_the_gaussian_estimators_to_their_scale(run):
    save("mine.csv", X.T @ X / 12 * 1.0002)
    words = "x.csv --estimator scm --alpha 1 --compare mine.csv"
    assert "FAILED: your matrix has 3 correct digits" in run(words, status=1).out
    assert "passed" in run(words, "--min-digits 3").out


@pytest.mark.parametrize(
    ("matrix", "centre", "diagnoses", "note"),
    [
        (np.cov(X.T), "mean", [], "divides by N - 1"),
        (X.T @ X / 11, "none", [], "divides by N - 1"),
        (X.T @ X, "none", [], "the right one times 12."),
        (np.cov(X.T), "none", ["mean_subtracted"], "pass --center mean"),
        (np.linalg.inv(np.cov(X.T)), "mean", ["inverse_returned"], "the inverse"),
    ],
)
def test_compare_tells_a_factor_from_centring(result, matrix, centre, diagnoses, note):
    np.save("mine.npy", matrix)
    words = f"x.csv --estimator scm --alpha 1 --center {centre} --compare mine.npy"
    found = result(words, status=1)["compare"]
    assert found["diagnoses"] == diagnoses and note in found["notes"][0]


def test_compare_passes_another_consistent_kept_set(result):
    # Either axis's long samples are outliers, if one starts from the other axis.
    rows = np.array([[1, 0.1], [-1, 0.2], [1.1, -0.1], [0.1, 2], [0.2, -2], [-0.1, 2.2]])
    np.save("two.npy", rows)
    np.save("mine.npy", rows[3:].T @ rows[3:] / 3)
    found = result("two.npy --estimator scm --alpha 1 --p 0.5 --compare mine.npy")
    assert found["kept"] == [True] * 3 + [False] * 3
    assert found["correct_digits"] >= 15
    assert "other samples" in found["compare"]["notes"][0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.csv", "absent.csv: it cannot be read"),
        ("x.csv --alpha nan", "alpha"),
        ("x.csv --p 0", "p, the share"),
        ("x.csv --estimator scm --normalize det", "--normalize"),
        ("x.csv --digits 1000000", "limit"),
        ("x.csv --digits 50 --out r.npy", "would lose"),
        ("x.csv --out r.txt", "must end in"),
        ("x.csv --plot r.doc", "must end in"),
        ("x.csv --out z.npy", "--force"),
        ("x.csv --out ./x.csv --force", "is an input"),
        ("x.csv --compare z.npy --out z.npy --force", "is an input"),
        ("x.csv --prior z.npy", "need 3 × 3"),
        ("x.csv --prior-variable P", "needs --prior"),
        ("x.csv --prior diagonal --prior-variable P", "needs a file"),
        ("x.csv --variable X", "does not apply"),
        ("- --prior -", "only one file"),
    ],
)
def test_a_bad_call_changes_nothing(run, words, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    printed = run(words, "--json", status=2)
    assert cause in printed.err
    assert printed.out == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_reference_refuses_a_large_problem_at_once(run):
    np.save("wide.npy", np.ones((3, 1000)))
    assert "limits" in run("wide.npy --check", status=2).err


def test_names_stay_text(run):
    save("odd.csv", X, "$\\x$,<b>,\x1b[2J")
    printed = run("odd.csv --plot r.svg")
    assert "\x1b" not in printed.out
    assert "\\x1b[2J" in printed.out
    drawing = Path("r.svg").read_text()
    assert "$\\x$" in drawing
    assert "&lt;b&gt;" in drawing


def test_eeg_in_volts_and_in_microvolts(result):
    np.savetxt("volts.csv", data_table("eeg_a.csv") * 1e-6, delimiter=",")
    Path("microvolts.csv").symlink_to(data_file("eeg_a.csv"))
    assert estimate_error(matrix(result("volts.csv")), matrix(result("microvolts.csv"))) < 1e-13


def test_milk_has_twelve_digits(result):
    Path("milk.csv").symlink_to(data_file("milk.csv"))
    assert result("milk.csv --check")["correct_digits"] >= 12


def test_stock_returns_give_one_warning(run):
    save("returns.csv", np.diff(np.log(data_table("eustock_prices.csv")), axis=0), "a,b,c,d")
    (warning,) = run("returns.csv").err.splitlines()
    assert warning.startswith("warning: left out 26 ")


def test_a_wide_table_gets_a_hint_at_transpose(run):
    np.save("wide.npy", X.T)
    assert "pass --transpose" in run("wide.npy").out
    assert "pass --transpose" in run("wide.npy --alpha 1", status=2).err
    assert "--transpose" not in run("wide.npy --transpose").out + run("x.csv").out
