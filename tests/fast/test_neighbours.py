"""The six estimators that other code ships."""

import decimal
import re
from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2

from regcov import ConvergenceWarning, InputError, NoSolutionError, fast
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge
from support import assert_accurate, gaussian

SETTINGS = {
    fast.tyler: {},
    fast.huber: {"q": 0.8},
    fast.student_t: {"nu": 3},
    fast.tyler_pcq: {"rho": 0.3},
    fast.tyler_cwh: {"rho": 0.3},
    fast.spatial_sign: {},
}
ALL = pytest.mark.parametrize("estimator", SETTINGS)
ITERATING = pytest.mark.parametrize("estimator", list(SETTINGS)[:-1])
FIELDS = pytest.mark.parametrize("field", ["real", "complex"])


def run(estimator, samples, **keywords):
    return estimator(samples, **SETTINGS[estimator] | keywords)


def noise(*shape, field="real"):
    return gaussian(np.random.default_rng(0), shape, field)


def hard_samples(field):
    """A batch: plain, mixed units, heavy tails, a huge outlier, and both ends of the range."""
    x = noise(6, 8, 3, field=field)
    x[1] *= [1e-20, 1, 1e20]
    x[2] *= np.logspace(-8, 8, 8)[:, None]
    x[3, 0] *= 1e30
    x[4] *= 1e-140
    x[5] *= 1e140
    return x


@ALL
@FIELDS
def test_hard_samples_in_one_batch(estimator, field):
    samples = hard_samples(field)
    batch = run(estimator, samples)
    assert batch.converged.all() and batch.kept.all()
    for item, matrix in zip(samples, batch.matrix, strict=True):
        assert_accurate(estimator, samples=item, **SETTINGS[estimator])
        alone = run(estimator, item).matrix
        units = np.sqrt(alone.diagonal().real)
        assert np.abs((matrix - alone) / np.outer(units, units)).max() < 1e-13


@ALL
def test_one_dimension_and_an_empty_batch(estimator):
    assert_accurate(estimator, samples=np.array([[3j], [1], [-2]]), **SETTINGS[estimator])
    assert run(estimator, np.ones((0, 5, 2))).matrix.shape == (0, 2, 2)


@pytest.mark.parametrize(
    ("estimator", "n", "setting"),
    [
        *((fast.huber, n, {"q": q}) for n in (3, 9) for q in (1e-9, 1 - 1e-12, 1)),
        *((fast.student_t, n, {"nu": nu}) for n in (3, 9) for nu in (1e-9, 1e300)),
        (fast.student_t, 9, {"nu": 1e-320}),
        *((fast.tyler_pcq, n, {"rho": rho}) for n in (3, 9) for rho in (1e-12, 1)),
        *((fast.tyler_cwh, n, {"rho": rho}) for n in (1, 2, 3, 9) for rho in (1e-12, 1)),
        (fast.huber, 9, {"field": "complex"}),
        (fast.tyler_pcq, 2, {"rho": 0.5, "target": np.diag([1e-200, 1e-180, 1e-190])}),
    ],
)
def test_extreme_settings(estimator, n, setting):
    assert_accurate(estimator, samples=noise(n, 3), **setting)


def test_a_tiny_rho_with_few_samples_converges():
    """The cost's curvature is about rho, and each row's share of S is under a half."""
    assert_accurate(fast.tyler_cwh, samples=noise(3, 7), rho=1e-12)
    for shape, rho in product([(9, 35), (2, 40), (5, 20)], [1e-10, 1e-11, 1e-12, 1e-13]):
        assert fast.tyler_cwh(noise(*shape, field="complex"), rho, max_iter=100).converged
    assert_accurate(fast.tyler_cwh, samples=noise(2, 16), rho=1e-11)


NEARLY_TYLER = pytest.mark.parametrize("estimator", list(SETTINGS)[1:-1])


@NEARLY_TYLER
def test_a_start_that_fits_to_rounding_is_not_taken_for_the_solution(estimator):
    samples = np.array([[1, 0.5, 0], [0, 1, 0.501], [0.502, 0, 1]])
    assert_accurate(estimator, samples=samples, **dict.fromkeys(SETTINGS[estimator], 1e-13))


@FIELDS
@pytest.mark.parametrize("unit", [1, 1e-12, 1e-20])
def test_a_cost_that_is_flat_to_rounding_is_reported_wherever_the_start_lies(field, unit):
    """One outlier in N = nu/c + d samples has just the weight to hold its channel at any scale."""
    samples, nu = noise(2, 6, 3, field=field) * [1, unit, 1], 3 * (1 + (field == "complex"))
    samples[1, 0] = [0, 1e40, 0]
    with pytest.warns(ConvergenceWarning, match="item 1.*too flat.*would not help: raise nu"):
        assert fast.student_t(samples, nu).converged.tolist() == [True, False]
    assert_accurate(fast.student_t, samples=samples[1], nu=nu + 0.01)


@FIELDS
@pytest.mark.parametrize("unit", [1, 1e-12, 1e-20])
@pytest.mark.parametrize("size", [1e17, 1e40])
def test_tyler_reports_a_flat_cost_wherever_the_start_lies(field, unit, size):
    """A third of the rows hold one of three channels at any scale between theirs and the rest's."""
    samples = noise(9, 3, field=field) * [1, unit, 1]
    samples[:3, 1] *= size
    with pytest.warns(ConvergenceWarning):
        assert not fast.tyler(samples).converged
    assert_accurate(fast.tyler, samples=samples[1:])


def test_a_critical_rho_gives_the_solution_or_says_that_it_did_not():
    """Seven of nine rows nearly fill a plane, where the curvature falls to about 1e-15."""
    for seed in range(40):
        samples = gaussian(np.random.default_rng(seed), (9, 3))
        samples[:7, :2] *= 1e19
        case = Case("tyler_pcq", {"samples": samples, "rho": 1 - 6 / 7})
        answer = case.call(fast)
        assert not (answer.converged and judge(case, answer).failed), seed


@NEARLY_TYLER
def test_a_setting_below_rounding_is_refused_only_where_it_decides_the_shape(estimator):
    (name,) = SETTINGS[estimator]
    assert_accurate(estimator, samples=noise(5, 3), **{name: 1e-20})
    for samples in (noise(3, 3), noise(3, 3).repeat(2, axis=0)):
        with pytest.raises(InputError, match=f"{name} is too small for float64"):
            estimator(samples, 1e-20)


def test_full_steps_would_cycle_across_hubers_threshold():
    samples = np.array(
        [
            [4, 5, 12, 3, -3, -5, 1, -1, -5],
            [0, 8, 2, 0, -7, 7, 2, -7, 1],
            [-2, -7, -2, -6, -7, 3, -1, -4, -4],
            [0, -2, -4, 1, 0, 1, -3, 1, 4],
            [-1, 4, 2, 2, -2, -3, 9, 5, -3],
        ],
        float,
    ).T
    assert_accurate(fast.huber, samples=samples, q=0.9)


def hubers_q(bound, d):
    """The q at which the largest τ u(τ) is `bound`, for real samples."""
    low, high = 0, 100
    for _ in range(60):
        k = (low + high) / 2
        below = k / (chi2.cdf(k, d + 2) + k * chi2.sf(k, d) / d) < bound
        low, high = (k, high) if below else (low, k)
    return float(chi2.cdf(k, d))


def on_the_boundary(estimator, kind, factor):
    """Samples with too many in a subspace, unless `factor` is over 1."""
    x = np.round(8 * noise(8, 3))
    dimension, count = {"zero": (0, 2), "line": (1, 4), "plane": (2, 6)}[kind]
    x[:count] = (np.round(4 * noise(count, dimension)) + 0.5) @ x[:dimension]
    bound = factor * (3 - dimension) * 8 / (8 - count)
    setting = {
        fast.huber: {"q": hubers_q(bound, 3)},
        fast.student_t: {"nu": bound - 3},
        fast.tyler_pcq: {"rho": factor * (1 - dimension * 8 / (3 * count))},
    }
    return {"samples": x} | setting[estimator]


BOUNDARIES = pytest.mark.parametrize(
    ("estimator", "kind"),
    [(e, kind) for e in (fast.huber, fast.student_t) for kind in ("zero", "line", "plane")]
    + [(fast.tyler_pcq, "line"), (fast.tyler_pcq, "plane")],
)


@BOUNDARIES
def test_accurate_just_inside_the_boundary(estimator, kind):
    assert_accurate(estimator, **on_the_boundary(estimator, kind, 1 + 1e-9))


@BOUNDARIES
@pytest.mark.parametrize("factor", [1, 1 - 1e-9, 0.9])
def test_refused_on_and_past_the_boundary_with_advice_that_works(estimator, kind, factor):
    if estimator is fast.huber:
        factor -= 1e-13  # no float64 q is exactly on it
    arguments = on_the_boundary(estimator, kind, factor)
    with pytest.raises(NoSolutionError, match="of the 8") as caught:
        estimator(**arguments)
    advised = float(re.findall(r"[\d.]*\d", str(caught.value))[-1])
    assert estimator(arguments["samples"], advised + 1e-6 * (estimator is fast.student_t)).converged


@pytest.mark.parametrize("estimator", [fast.tyler, fast.huber, fast.student_t, fast.spatial_sign])
def test_samples_that_do_not_span_are_refused_by_item(estimator):
    samples = noise(3, 9, 3)
    samples[1, :, 0] = samples[1, :, 2]
    with pytest.raises(NoSolutionError, match="span only 2 of the 3") as caught:
        run(estimator, samples)
    assert caught.value.items == [(1,)]


@pytest.mark.parametrize("estimator", [fast.huber, fast.student_t])
def test_zero_rows_count(estimator):
    samples = np.vstack([np.zeros(2), noise(8, 2)])
    assert_accurate(estimator, samples=samples, **SETTINGS[estimator])
    with pytest.raises(NoSolutionError, match="are zero"):
        run(estimator, 0 * samples)


@pytest.mark.parametrize(
    "estimator", [fast.tyler, fast.tyler_pcq, fast.tyler_cwh, fast.spatial_sign]
)
def test_zero_rows_are_dropped(estimator):
    with pytest.warns(UserWarning, match="dropped 1 sample") as caught:
        result = run(estimator, np.vstack([np.zeros(2), noise(8, 2)]))
    assert [warning.filename for warning in caught] == [__file__]
    assert result.kept.tolist() == [False] + [True] * 8
    assert np.abs(result.matrix - run(estimator, noise(8, 2)).matrix).max() < 1e-14


@pytest.mark.parametrize(
    "estimator", [fast.tyler, fast.tyler_pcq, fast.tyler_cwh, fast.spatial_sign]
)
@FIELDS
def test_a_subnormal_row_counts_by_its_direction(estimator, field):
    samples = np.round(20 * noise(7, 2, field=field))
    expected = run(estimator, samples).matrix
    samples[0] *= 2.0**-1074
    assert np.abs(run(estimator, samples).matrix - expected).max() < 1e-14


@ITERATING
def test_max_iter_and_tol(estimator):
    with pytest.warns(ConvergenceWarning, match="Raise max_iter") as caught:
        assert not run(estimator, noise(12, 4), max_iter=1).converged
    assert "alpha" not in str(caught[0].message)
    loose, tight = (run(estimator, noise(12, 4), tol=tol) for tol in (1e-3, None))
    assert loose.converged and loose.residual <= 1e-3 and loose.iterations < tight.iterations


@pytest.mark.parametrize(
    ("estimator", "n", "d"),
    [(e, 2500, 16) for e in list(SETTINGS)[:-1]]
    + [(fast.tyler_pcq, 5, 40), (fast.tyler_cwh, 5, 40)],
)
@FIELDS
def test_large_problems_satisfy_their_equation(estimator, n, d, field):
    """These sizes take the span, single-precision and blocked routes, which small ones miss."""
    c, rho = 1 + (field == "complex"), 0.9 if n < d else 0.3
    samples = noise(n, d, field=field) * np.logspace(0, 1, d) / noise(n, 1)
    result = run(estimator, samples, **({"rho": rho} if "rho" in SETTINGS[estimator] else {}))
    z, target = samples @ result.whitener.T, result.whitener @ result.whitener
    tau, k = np.linalg.norm(z, axis=1) ** 2, chi2.ppf(0.8, c * d) / c
    u, rho = {
        fast.tyler: (d / tau, 0),
        fast.huber: (np.minimum(1, k / tau) / (chi2.cdf(c * k, c * d + 2) + k * 0.2 / d), 0),
        fast.student_t: ((3 + c * d) / (3 + c * tau), 0),
    }.get(estimator, ((1 - rho) * d / tau, rho))
    s = (u * z.T) @ z.conj() / n + rho * target
    if estimator is fast.tyler_cwh:
        s *= d / s.trace()
    assert result.iterations <= 12
    assert np.abs(s - np.eye(d)).max() < 1e-15 * d * np.linalg.cond(result.whitener)


def test_a_target_broadcasts():
    targets = np.stack([np.eye(3), np.diag([1, 1e6, 1e-6])])
    matrices = fast.tyler_pcq(noise(8, 3), 0.4, target=targets).matrix
    traces = np.trace(np.linalg.solve(matrices, targets), axis1=1, axis2=2)
    assert traces == pytest.approx([3, 3], rel=1e-13)


def test_huber_ignores_the_callers_decimal_context():
    with decimal.localcontext(prec=3, traps=[decimal.Inexact, decimal.FloatOperation]):
        fast.huber(noise(8, 2), 0.8125)  # its constants are cached from here
    assert_accurate(fast.huber, samples=noise(8, 2), q=0.8125)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: fast.huber(x, 0), "q, the quantile"),
        (lambda x: fast.huber(x, "0.9"), "q must be one real number"),
        (lambda x: fast.huber(x, 1e-320), "these samples is outside the range"),
        (lambda x: fast.student_t(x, np.inf), "nu, the degrees"),
        (lambda x: fast.student_t(1e200 * x, 3), "these samples is outside the range"),
        (lambda x: fast.student_t(1e-200 * x, 3), "these samples is outside the range"),
        (lambda x: fast.student_t(1j * x, 3, field="real"), "samples has an imaginary part"),
        (lambda x: fast.tyler_cwh(x, 0), "rho, the weight"),
        (lambda x: fast.tyler_pcq(x, 0.5, target=np.eye(3)), "do not fit target"),
        (lambda x: fast.tyler_pcq(x, 0.5, target=-np.eye(2)), "target is not positive definite"),
        (lambda x: fast.tyler(x, normalize="max"), "normalize must be one of"),
        (lambda x: fast.tyler(x[0]), r"shape \(N, d\)"),
        (lambda x: fast.spatial_sign(0 * x), "only zero rows"),
        (lambda x: fast.reg_scm(x, None, 0.5), "prior has None"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(noise(8, 2))
