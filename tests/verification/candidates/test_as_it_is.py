"""Code is called as its author wrote it, and a call that fails says why."""

import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from regcov.verification.candidates import program
from regcov.verification.candidates.adapted import OctaveFunction, RFunction
from regcov.verification.candidates.serve import PythonProgram
from support import ROOT

X = np.random.default_rng(0).normal(size=(60, 3))
COV = np.cov(X.T)
in_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
in_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
in_c = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")

HELPER = "import numpy as np\ndef cov(X): return np.cov(X.T)\n"
TORCH = """
class Tensor:
    def __init__(self, values): self._values = values
    def __array__(self, *args, **keywords): raise RuntimeError("the tensor requires grad")
    def __matmul__(self, other): return Tensor(self._values @ other._values)
    def t(self): return Tensor(self._values.T)
    def resolve_conj(self): return self
    def resolve_neg(self): return self
    def tolist(self): return self._values.tolist()
from_numpy = Tensor
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def replies(kind, target, *inputs, **keywords):
    with closing(kind(target, 30, keywords)) as code:
        return [code.on_samples(f"probe/{k}", samples) for k, samples in enumerate(inputs)]


def matrix(kind, target, part="", **keywords):
    (reply,) = replies(kind, target, X, **keywords)
    assert not reply.problem
    return reply.matrices(3)[part]


def assert_close(answer, expected):
    assert np.linalg.norm(answer - expected) < 1e-13 * np.linalg.norm(expected)


@pytest.mark.parametrize(
    ("target", "files"),
    [
        (
            "src/pkg/sub/est.py",
            {
                "src/pkg/__init__.py": "from .sub.est import f",
                "src/pkg/sub/__init__.py": "",
                "src/pkg/sub/est.py": "from ..helper import cov as f",
            },
        ),
        (
            "src/pkg/pkg.py",
            {
                "src/pkg/__init__.py": "",
                "src/pkg/pkg.py": "def f(X):\n from .helper import cov\n return cov(X)",
            },
        ),
        ("src/pkg/est.py", {"src/pkg/est.py": "from .helper import cov as f"}),
        (
            "src/pkg/est.py",
            {
                "src/pkg/__init__.py": "import not_installed",
                "src/pkg/est.py": "from helper import cov as f",
            },
        ),
    ],
    ids=["nested", "named as its package", "no __init__", "needs none of its package"],
)
def test_a_python_file_inside_a_package(target, files):
    write(files | {"src/pkg/helper.py": HELPER})
    assert_close(matrix(PythonProgram, f"{target}:f"), COV)


def test_python_that_needs_a_data_frame():
    write({"mine.py": "def f(returns): return returns.cov()"})
    assert_close(matrix(PythonProgram, "mine.py:f"), COV)


@pytest.mark.parametrize("guard", ["", "if not hasattr(X, 't'): raise ValueError('not a Tensor')"])
def test_python_that_needs_and_returns_a_tensor(guard):
    write({"torch.py": TORCH, "mine.py": f"import torch\ndef f(X):\n {guard}\n return X.t() @ X"})
    assert_close(matrix(PythonProgram, "mine.py:f"), X.T @ X)


def test_the_cause_of_each_failure_in_python():
    bodies = {
        "missing": "import not_installed",
        "raised": "(lambda: 0)(X)",  # an error in its own call of something else
        "returned": "return 'text'",
        "crashed": "import os; os._exit(3)",
    }
    lines = (f" if len(X) == {k + 1}: {body}\n" for k, body in enumerate(bodies.values()))
    write({"mine.py": "def f(X):\n" + "".join(lines)})
    found = replies(PythonProgram, "mine.py:f", X[:1], X[:2], X[:3], X[:4])
    assert [reply.cause for reply in found] == list(bodies)
    assert replies(PythonProgram, "mine.py:f", X, surplus=1)[0].cause == "arguments"


def test_three_hangs_in_a_row_are_the_last(monkeypatch):
    script = """if True:
        import json, sys
        for line in sys.stdin:
            if (name := json.loads(line)["id"]) == "answer":
                print(json.dumps({"id": name, "result": 1}), flush=True)
    """
    names = ["answer", "hang", "hang", "answer", "hang", "hang", "hang", "answer"]
    found = []
    with closing(program.Program([sys.executable, "-S", "-c", script], 30, {})) as code:
        for name in names:
            monkeypatch.setattr(code, "_timeout", 30 if name == "answer" else 0.05)
            found.append(code.on_samples(name, X))
    assert [k for k, reply in enumerate(found) if not reply.problem] == [0, 3]
    assert {reply.cause for reply in found if reply.problem} == {"hung"}
    assert [k for k, reply in enumerate(found) if "not sent" in reply.problem] == [7]


@in_octave
def test_octave_loads_a_package_that_is_installed():
    if subprocess.run(
        ["octave-cli", "--eval", "pkg load statistics"], capture_output=True
    ).returncode:
        pytest.skip("Octave has no statistics package")
    write({"f.m": "function R = f(X)\nR = cov(X) * chi2inv(0.5, 2);\nend"})
    assert_close(matrix(OctaveFunction, "f.m"), COV * 2 * np.log(2))


@in_octave
def test_octave_with_a_byte_order_mark_and_an_open_line():
    write({"f.m": "\ufefffunction R = f(X)\nsystem('printf raw');\nR = cov(X);\nend"})
    assert_close(matrix(OctaveFunction, "f.m"), COV)


@in_octave
def test_octaves_own_function_by_name_and_by_path():
    words = ["octave-cli", "--quiet", "--eval", "disp(which('cov'))"]
    path = subprocess.run(words, capture_output=True, text=True).stdout.strip()
    for target in ("cov", path):
        assert_close(matrix(OctaveFunction, target), COV)


@in_r
def test_r_with_an_open_line_a_data_frame_and_a_second_file():
    code = "source('helper.R')\nf <- function(X) { system('printf raw'); helper(X) }"
    write({"src/f.R": code, "src/helper.R": "helper <- function(X) cov(cbind(X$V1, X$V2, X$V3))"})
    assert_close(matrix(RFunction, "src/f.R:f"), COV)


@in_r
def test_r_is_told_how_to_load_a_helper():
    write({"f.R": "f <- function(X) { stopifnot(is.data.frame(X)); helper(X) }"})
    (reply,) = replies(RFunction, "f.R:f", X)
    assert reply.cause == "missing"
    assert 'function "helper"; begin your file with the source(' in reply.problem


@in_r
def test_a_data_frame_does_not_hide_that_r_refuses_complex_data():
    write({"f.R": "f <- function(X) cov(data.matrix(X))"})
    assert replies(RFunction, "f.R:f", X * 1j)[0].refused


@in_r
@pytest.mark.parametrize(
    ("target", "part", "call"),
    [
        ("rrcov::CovMcd", "@cov", "rrcov::CovMcd(X)@cov"),
        ("rrcov::CovOgk", "@cov", "rrcov::CovOgk(X)@cov"),
        ("corpcor::cov.shrink", "", "corpcor::cov.shrink(X, verbose = FALSE)"),
        ("MASS::cov.trob", "$cov", "MASS::cov.trob(X)$cov"),
        ("MASS::cov.rob", "$cov", "MASS::cov.rob(X)$cov"),
    ],
)
def test_functions_of_r_packages(target, part, call):
    """The samples are few, so that MCD and MVE try every subset and draw none at random."""
    samples = X[:12]
    np.savetxt("X.txt", samples)
    script = f"X <- as.matrix(read.table('X.txt')); cat(sprintf('%.17g', {call}))"
    direct = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if "no package called" in direct.stderr:
        pytest.skip(f"R has no {target}")
    (reply,) = replies(RFunction, target, samples)
    assert_close(reply.shaped((3, 3)).answer.ravel(), np.array(direct.stdout.split(), float))
    assert part in reply.matrices(3)


@pytest.mark.parametrize(
    ("kind", "target", "code", "causes"),
    [
        pytest.param(
            OctaveFunction,
            "f.m",
            """function R = f(X, nu, beta)
            switch rows(X)
              case 1, R = nu;
              case 2, R = beta;
              case 3, narginchk(2, 3);
              case 4, R = no_such_function(X);
              case 5, pkg load no_such_package
              case 6, error("two\\nlines");
              case 7, R = trace();
            end
            end""",
            ["arguments"] * 3 + ["missing"] * 2 + ["raised"] * 2 + ["returned"],
            marks=in_octave,
        ),
        pytest.param(
            RFunction,
            "f.R:f",
            """f <- function(X, nu) switch(nrow(X),
              nu, no_such_function(X), library(nosuchpackage), stop("two\\nlines"), nrow(X, 1))""",
            ["arguments"] + ["missing"] * 2 + ["raised"] * 2,
            marks=in_r,
        ),
        pytest.param(
            OctaveFunction, "f.m", "function R = f()\nR = 1;\nend", ["arguments"], marks=in_octave
        ),
        pytest.param(RFunction, "f.R:f", "f <- function() 1", ["arguments"], marks=in_r),
    ],
    ids=["Octave", "R", "Octave takes nothing", "R takes nothing"],
)
def test_the_cause_of_each_error(kind, target, code, causes):
    write({target.partition(":")[0]: code})
    found = replies(kind, target, *(X[: k + 1] for k in range(len(causes))))
    assert [reply.cause for reply in found] == causes
    assert all(reply.refused and "\n" not in reply.problem for reply in found)


@pytest.mark.parametrize(
    ("kind", "target", "code", "widths"),
    [
        pytest.param(
            OctaveFunction,
            "f.m",
            "function R = f(X)\nR.same = X(1:3, 1:3);\nR.bytes = sizeof(real(X(1)));\nend",
            [4, 4, 2, 8],
            marks=in_octave,
        ),
        pytest.param(
            RFunction,
            "f.R:f",
            "f <- function(X) list(same = X[1:3, 1:3], bytes = if (is.integer(X)) 4 else 8)",
            [8, 8, 4, 8],
            marks=in_r,
        ),
    ],
    ids=["Octave", "R"],
)
def test_narrow_types_and_the_largest_request_arrive(kind, target, code, widths):
    write({target.partition(":")[0]: code})
    inputs = [X.astype("float32"), (X + 2j * X).astype("complex64"), (X * 1000).astype("int16")]
    inputs.append(wide_samples())
    for samples, width, reply in zip(inputs, widths, replies(kind, target, *inputs), strict=True):
        same, found = reply.parts.values()
        np.testing.assert_array_equal(same, samples[:3, :3])
        assert found.item() == width


def wide_samples():
    return np.random.default_rng(1).normal(size=(2050, 80)).view(complex)


@pytest.mark.parametrize(
    "language", [pytest.param("C", marks=in_c), pytest.param("Octave", marks=in_octave)]
)
def test_the_examples_answer_the_largest_request(language):
    examples, samples = ROOT / "docs" / "adapters", wide_samples()
    if language == "C":
        subprocess.run(["cc", "-O2", "-o", "adapter", examples / "adapter.c", "-lm"], check=True)
        (reply,) = replies(program.Program, ["./adapter"], samples)
    else:
        (reply,) = replies(OctaveFunction, str(examples / "tyler.m"), samples)
    white = np.linalg.solve(np.linalg.cholesky(reply.matrices(40)[""]), samples.T)
    white /= np.linalg.norm(white, axis=0)
    assert_close(white @ white.conj().T * 40 / 2050, np.eye(40))
