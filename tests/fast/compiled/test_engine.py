import json
import pickle
import subprocess
import sys
import warnings
import zipfile
from contextlib import contextmanager

import numpy as np
import pytest
from sklearn.base import clone

from regcov import ConvergenceWarning, InputError, NoSolutionError, fast
from regcov.cli.main import main
from regcov.fast import sklearn
from regcov.fast.compiled import engine, path
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.verdict import FLOOR
from regcov.verification.simulation.scene import Method, Scene
from regcov.verification.simulation.study import run_method
from support import assert_accurate, gaussian

build = pytest.importorskip("regcov.fast.compiled.build")

FUNCTIONS = [fast.reg_tyler, fast.reg_scm, fast.reg_cg_cov]
EYE = np.eye(3)


def noise(*shape, field="real"):
    return gaussian(np.random.default_rng(0), shape, field)


@contextmanager
def kernel_solves(count=None):
    """That many items, or else at least one."""
    before = engine.tally["solved"]
    yield
    solved = engine.tally["solved"] - before
    assert solved > 0 if count is None else solved == count


def assert_close(ours, theirs, limit=FLOOR):
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert np.abs(ours - theirs).max(initial=0) <= limit * np.abs(theirs).max(initial=0)


def outcome(function, *args, **keywords):
    """The answer or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answer = function(*args, **keywords)
        except ValueError as error:
            answer = type(error), str(error), error.items
    return answer, [(one.category, str(one.message), one.filename) for one in caught]


def assert_same(function, *args, solved, **keywords):
    with kernel_solves(solved):
        ours, our_warnings = outcome(function, *args, engine="numba", **keywords)
    theirs, their_warnings = outcome(function, *args, **keywords)
    assert our_warnings == their_warnings
    if isinstance(theirs, tuple):
        assert ours == theirs
        return
    assert np.array_equal(ours.kept, theirs.kept)
    assert np.array_equal(ours.converged, theirs.converged)
    for name, value in vars(theirs).items():
        assert type(getattr(ours, name)) is type(value)
        assert np.asarray(getattr(ours, name)).dtype == np.asarray(value).dtype
    for matrix, wanted in ((ours.matrix, theirs.matrix), (ours.whitener, theirs.whitener)):
        assert_close(matrix, wanted)
        assert np.array_equal(matrix, matrix.conj().mT)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("p", [1, 0.75])
@pytest.mark.parametrize(
    ("d", "n", "alpha"), [(8, 11, 0.25), (8, 40, 1), (1, 4, 0.5), (12, 4, 0.1)]
)
def test_the_kernel_itself_solves_ordinary_problems(function, field, p, d, n, alpha):
    assert_same(function, noise(5, n, d, field=field), np.eye(d), alpha, p=p, solved=5)


@pytest.mark.parametrize(
    "keywords", [{"normalize": "det"}, {"normalize": "unit_trace"}, {"field": "complex"}]
)
def test_tylers_keywords(keywords):
    assert_same(fast.reg_tyler, 1e20 * noise(9, 3), 1e-30 * EYE, 0.5, solved=1, **keywords)


def test_any_layout_and_type_is_taken_and_left_unchanged():
    whole = np.round(10 * noise(2, 9, 3))
    frozen = whole.astype(complex)
    frozen.flags.writeable = False
    for samples in (whole.astype(int), whole.astype(">f4"), np.asfortranarray(whole), frozen):
        assert_same(fast.reg_tyler, samples[:, ::-1], EYE.tolist(), 0.5, solved=2)
        assert_same(fast.reg_tyler, samples[0], EYE.astype(bool), 0.5, solved=1)
        assert np.array_equal(samples, whole)
    assert_same(fast.reg_scm, whole.astype(np.longdouble), EYE, 0.5, solved=0)


def test_batch_axes_broadcast():
    priors = np.stack([EYE, 2 * EYE + 1])[:, None]
    assert_same(fast.reg_cg_cov, noise(4, 9, 3), priors, 0.5, solved=8)
    assert_same(fast.reg_cg_cov, noise(9, 3), priors, 0.5, solved=2)
    assert_same(fast.reg_cg_cov, noise(0, 9, 3), EYE, 0.5, solved=0)
    assert_same(fast.reg_cg_cov, noise(3, 9, 3), priors[:, 0], 0.5, solved=0)


FLAWS = {
    "NaN": lambda x, prior: x.__setitem__((2, 1), np.nan),
    "infinity": lambda x, prior: prior.__setitem__((0, 1), np.inf),
    "a zero row": lambda x, prior: x[3].fill(0),
    "a dead channel": lambda x, prior: x[:, 1].fill(0),
    "overflow": lambda x, prior: x.__imul__(1e200),
    "a tie": lambda x, prior: x.__setitem__(slice(4), -x[4:]),
    "a skew prior": lambda x, prior: prior.__setitem__((0, 1), 1e-5),
    "a singular prior": lambda x, prior: prior.fill(1),
    "a negative prior": lambda x, prior: prior.__imul__(-1),
}


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flawed_item_gets_numpys_answer_error_or_warning(function, flaw):
    samples, priors = noise(2, 2, 8, 3), np.tile(EYE, (2, 2, 1, 1))
    FLAWS[flaw](samples[1, 0], priors[1, 0])
    assert_same(function, samples, priors, 1, p=7 / 8, solved=3)
    assert_same(function, samples[1, 0], priors[1, 0], 1, p=7 / 8, solved=0)


@pytest.mark.parametrize("tol", [None, 0.5])
@pytest.mark.parametrize("alpha", [1, 2 / 3])
def test_the_kernel_answers_nothing_on_or_past_the_boundary(alpha, tol):
    samples = noise(8, 3)
    samples[:4, 1:] = 0
    assert_same(fast.reg_tyler, samples, EYE, alpha, tol=tol, solved=0)


def test_a_solution_that_is_not_unique_is_refused():
    """Each group's scale is free, yet the residual falls as it does for any other data."""
    samples = np.kron(np.eye(2), noise(5, 2))
    with pytest.raises(NoSolutionError, match="no unique solution"):
        fast.reg_tyler(samples, np.eye(4), 1, engine="numba")


def test_max_iter_tol_and_alpha_0_mean_what_they_do_with_numpy():
    samples = noise(9, 3)
    with pytest.warns(ConvergenceWarning, match="after 2 iterations"):
        fast.reg_tyler(samples, EYE, 0.5, max_iter=2, engine="numba")
    with kernel_solves(2):
        loose, full = (fast.reg_tyler(samples, EYE, 0.5, tol=t, engine="numba") for t in (1e-5, 0))
    assert loose.residual <= 1e-5 and loose.iterations < full.iterations
    assert np.array_equal(fast.reg_cg_cov(samples, EYE + 1, 0, engine="numba").matrix, EYE + 1)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_weak_channels_and_correlated_ones_keep_their_digits(function):
    correlated = noise(200, 3) @ [[1, 1, 1], [0, 0.02, 0], [0, 0, 1]]
    units = np.array([1e-12, 1e12, 1])
    for samples, prior in ((noise(9, 3) * units, np.diag(units**2)), (correlated, 1e-6 * EYE)):
        case = Case(function.__name__, {"samples": samples, "prior": prior, "alpha": 1})
        with kernel_solves(1):
            assert judge(case, case.call(fast, engine="numba")).passed


def test_nearly_parallel_rows_keep_their_digits():
    samples = [
        [-0.1064309784367153, 6.442115956109037e-4],
        [-0.03635583749496633, 2.1994778946500808e-4],
    ]
    arguments = {"samples": np.array(samples), "prior": np.diag([1e-8, 1e-14]), "alpha": 1 - 1e-9}
    assert_accurate(fast.reg_cg_cov, **arguments)
    case = Case("reg_cg_cov", arguments)
    assert judge(case, case.call(fast, engine="numba")).passed


def jammed(*shape, decibels):
    """Complex noise, and two jammers that are this far above it at each antenna."""
    steering = np.exp(1j * np.outer([1.5, -0.9], np.arange(shape[-1])))
    values = noise(*shape[:-1], shape[-1] + 2, field="complex")
    return values[..., 2:] + 10 ** (decibels / 20) * values[..., :2] @ steering


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("p", [1, 0.75])
@pytest.mark.parametrize("decibels", [42, 70])
def test_the_kernel_follows_the_papers_stream_under_jammers(function, p, decibels):
    prior = np.eye(8)
    for samples in jammed(40, 11, 8, decibels=decibels):
        case = Case(function.__name__, {"samples": samples, "prior": prior, "alpha": 0.25, "p": p})
        with kernel_solves(1):
            estimate = case.call(fast, engine="numba")
        prior = estimate.matrix
    assert judge(case, estimate).passed


@pytest.mark.parametrize("field", ["real", "complex"])
def test_tyler_and_student_take_the_engine(field):
    samples = noise(3, 22, 8, field=field) * np.logspace(-1, 1, 22)[:, None]
    assert_same(fast.tyler, samples, normalize="det", solved=3)
    for nu in (1, 4, 1e40):
        assert_same(fast.student_t, samples, nu, solved=3)
    assert_same(fast.student_t, samples, 4, field="complex", solved=3)
    samples[0, :, 0] = 0
    assert_same(fast.student_t, samples, 4, solved=2)


def test_work_at_which_numpy_is_quicker_is_passed_on():
    assert_same(fast.tyler, noise(64, 32), solved=0)
    assert_same(fast.tyler, noise(50, 22, 8), solved=0)
    assert_same(fast.reg_tyler, noise(5, 1000, 2), np.eye(2), 1, p=0.75, solved=0)
    assert_same(fast.student_t, noise(100, 100, 1), 3, solved=0)
    assert_same(fast.reg_scm, noise(50, 11, 8), np.eye(8), 0.25, solved=0)
    assert_same(fast.reg_scm, noise(200, 6, 2), np.eye(2), 0.25, solved=0)
    assert_same(fast.reg_scm, np.zeros((200, 6, 2)), np.eye(2), 1, solved=0)
    with kernel_solves(50):
        fast.reg_scm(jammed(50, 11, 8, decibels=60), np.eye(8), 0.25, engine="numba")


def test_threads_change_no_bit(monkeypatch):
    samples = noise(40, 9, 3)
    alone = [fast.reg_tyler(x, EYE, 0.5, p=0.75, engine="numba").matrix for x in samples]
    monkeypatch.setattr(engine, "CHUNK", 400)
    monkeypatch.setattr(build, "thread_count", lambda: 4)
    assert np.array_equal(fast.reg_tyler(samples, EYE, 0.5, p=0.75, engine="numba").matrix, alone)


@pytest.mark.filterwarnings("ignore:1 cell")
@pytest.mark.parametrize("name", ["tyler", "scm", "cg"])
def test_a_stream_goes_the_same_way_through_a_death(name):
    batches = noise(4, 2, 9, 3)
    batches[1, 0] = np.nan
    ours, theirs = (
        fast.Stream(name, EYE, 0.5, p=0.75, on_dead="keep", engine=x) for x in ("numba", "numpy")
    )
    with kernel_solves(7):
        for batch in batches:
            ours.update(batch).matrix[:] = 0  # the caller's copy
            theirs.update(batch)
            assert_close(ours.matrix, theirs.matrix)
            assert (ours.dead, ours.steps) == (theirs.dead, theirs.steps)
            assert np.array_equal(ours.missed, theirs.missed)


def test_a_saved_stream_keeps_its_engine_and_opens_without_numba(tmp_path, monkeypatch):
    stream, file = fast.Stream("tyler", EYE, 0.5, engine="numba"), tmp_path / "state"
    stream.update(noise(9, 3))
    stream.save(file)
    with zipfile.ZipFile(file) as archive:
        assert json.loads(archive.read("state.json"))["format_version"] == 1
    with kernel_solves(2):
        loaded = fast.Stream.load(file).update(noise(5, 3))
        assert np.array_equal(loaded.matrix, stream.update(noise(5, 3)).matrix)
    monkeypatch.setattr(engine, "is_installed", lambda: False)
    with pytest.raises(InputError, match=r"^the engine 'numba' needs"):
        fast.Stream.load(file)
    assert_close(fast.Stream.load(file, engine="numpy").update(noise(5, 3)).matrix, loaded.matrix)


@pytest.mark.parametrize("name", sklearn.__all__)
def test_scikit_learn(name):
    plain = getattr(sklearn, name)(p=0.9)
    ours = clone(clone(plain).set_params(engine="numba"))
    for method in ("fit", "partial_fit"):
        with kernel_solves():
            getattr(ours, method)(noise(40, 3))
        assert_close(ours.covariance_, getattr(plain, method)(noise(40, 3)).covariance_)
    del plain.engine  # as in a pickle from before there were engines
    assert pickle.loads(pickle.dumps(plain)).get_params()["engine"] == "numpy"


@pytest.mark.parametrize("more", [[], ["--alpha", "1/2", "--check"]])
def test_estimate(more, tmp_path, capsys):
    np.save(file := tmp_path / "x.npy", noise(20, 3))
    with kernel_solves():
        assert main(["estimate", str(file), "--json", "--engine", "numba", *more]) == 0
    assert json.loads(capsys.readouterr().out)["passed"]


def test_simulate():
    scenes = [Scene(dimension=3, trials=64, engine=name) for name in ("numba", "numpy")]
    with kernel_solves():
        ours, theirs = (run_method(scene, Method("tyler", 0.75, 0.5, 11)) for scene in scenes)
    assert_close(ours.sinr_db, theirs.sinr_db, 1e-3)  # the study solves to 1e-5


def test_a_wrong_or_absent_engine_is_named(monkeypatch, capsys):
    calls = [
        lambda name: fast.reg_scm(EYE, EYE, 0.5, engine=name),
        lambda name: fast.Stream("scm", EYE, 0.5, engine=name),
        lambda name: sklearn.RegularizedSCM(engine=name).fit(EYE),
    ]
    monkeypatch.setattr(engine, "is_installed", lambda: False)
    for call in calls:
        with pytest.raises(InputError, match="engine must be one of 'numpy', 'numba', not 'jax'"):
            call("jax")
        with pytest.raises(InputError, match=r"regcov\[numba\]"):
            call("numba")
    for command in (["estimate", "absent.csv"], ["simulate"]):
        assert main([*command, "--engine", "numba"]) == 2
        assert "regcov[numba]" in capsys.readouterr().err


def test_only_the_keyword_loads_numba_and_a_later_process_compiles_nothing():
    fast.reg_scm(EYE, EYE, 0.5, engine="numba")
    code = """if True:
        import sys
        from regcov import fast
        import regcov.cli.estimate, regcov.cli.simulate, regcov.cli.verify
        fast.Stream("tyler", [[1]], 0.5).update([[2]])
        assert "numba" not in sys.modules
        assert sum(fast.compiled.engine._kernel().stats.cache_hits.values()) == 1
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_cache_knows_of_a_constant_from_another_file(monkeypatch):
    before = build.digest()
    monkeypatch.setattr(path, "SUFFICIENT_FALL", 0.2)
    assert build.digest() != before
