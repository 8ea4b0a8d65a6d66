"""Each ball contains the truth where its lemma is nearly tight, and a planted fault breaks that.

`certify` leaves so much room that it would hide such faults. So these tests take it away: few bits,
a step that is far too long or too short, poor suggestions, and no Newton step.
"""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from flint import acb, acb_mat, arb, ctx
from proof_support import point_at
from scipy.stats import chi2

from regcov import fast, reference
from regcov.verification import certify
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import exact
from regcov.verification.proof import balls, estimators, functions, huber, quadrature, suggestions
from regcov.verification.proof.exact import read_array
from regcov.verification.proof.samples import select
from support import gaussian

FIELDS = {1: "real", 2: "complex"}
SPECTRA = [[1.0], [1.0, 1.0], [1.0, 3.0], [0.0, 1.0, 2.0], [1e-9, 1e-3, 1.0], [1.0] * 12]
RNG = np.random.default_rng(0)
ROWS, SQUARE = gaussian(RNG, (7, 3)), gaussian(RNG, (3, 3))
SPREAD = SQUARE @ SQUARE.T + np.eye(3)


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(300):
        yield


def contains(ball, truth):
    """Whether the ball reaches a true value of 50 digits."""
    pairs = zip(ball.entries(), exact(truth).flat, strict=True)
    return all((x - acb(true)).overlaps(acb(arb(0, 1e-45))) for x, true in pairs)


def at_each_step(monkeypatch, holds):
    """With a long step the rule's error decides, and with a short one the tails do."""
    verdicts = []
    for step in (3, 1, 0.05):
        monkeypatch.setattr(quadrature, "_step", lambda *_, step=step: arb(step))
        verdicts += [holds(values, c) for values in SPECTRA for c in FIELDS]
    return all(verdicts)


def anscm_holds(monkeypatch):
    def holds(values, c):
        ball = acb_mat([quadrature.anscm_eigenvalues(list(map(arb, values)), c, 24)])
        return contains(ball, reference.anscm_eigenvalues(values, field=FIELDS[c]))

    return at_each_step(monkeypatch, holds)


def divergence_holds(monkeypatch):
    def holds(values, c):
        values = [value or 7 for value in values]
        truth = reference.kl_angular(np.diag(values), np.eye(len(values)), field=FIELDS[c])
        return contains(acb_mat([[quadrature.kl_angular(list(map(arb, values)), c, 24)]]), truth)

    return at_each_step(monkeypatch, holds)


def poor_suggestions_hold(monkeypatch):
    """The eigenvectors, the whitening, or both are right to four digits only."""
    skew = acb_mat((1e-4 * (SQUARE - SQUARE.T)).tolist())
    turn, stretch = (1 + skew) * (1 - skew).inv(), balls.diagonal([1 + 1e-4] * 3)
    calls = [("anscm", [ROWS[:2].T @ ROWS[:2]]), ("anscm", [SPREAD])]
    for name in ("kl_gaussian", "kl_angular", "angular_entropy_gradient"):
        calls.append((name, [SPREAD, np.diag([1.0, 2, 3])]))
    verdicts = []
    for spoil in (turn, stretch, acb_mat((np.eye(3) + 1e-4 * SQUARE).tolist())):

        def spoiled(*args, spoil=spoil, **keywords):
            return (spoil * suggestions.diagonalizing(*args, **keywords)).mid()

        monkeypatch.setattr(functions, "diagonalizing", spoiled)
        for name, matrices in calls:
            exact_matrices = [read_array("", matrix).hermitian_part() for matrix in matrices]
            ball = getattr(functions, name)(*exact_matrices, c=1, bits=80)
            assert balls.norm(ball).is_finite()
            verdicts.append(contains(ball, getattr(reference, name)(*matrices)))
    return all(verdicts)


def density_holds(_):
    matrix = np.diag([1.0, 2, 3]) + 1e-3 * (1 - np.eye(3))
    ball = quadrature.anscm_near_diagonal(acb_mat(matrix.tolist()), 1, 80)
    return contains(ball, reference.anscm(matrix))


# In each the curvature's bound is near the truth, but for those in LOOSE.
LOOSE = {"tyler": 1000, "tyler_cwh": 16}
NEARLY_TIGHT = [
    Case("reg_tyler", {"samples": ROWS, "prior": SPREAD, "alpha": 0.01}),
    Case("reg_tyler", {"samples": ROWS, "prior": SPREAD, "alpha": 0.01, "field": "complex"}),
    Case("reg_cg_cov", {"samples": ROWS, "prior": SPREAD, "alpha": 0.1}),
    Case("student_t", {"samples": ROWS, "nu": 100}),
    Case("tyler_pcq", {"samples": ROWS, "rho": 0.95}),
    Case("huber", {"samples": ROWS, "q": 0.9}),
    Case("tyler_cwh", {"samples": ROWS, "rho": 0.95}),
    Case("tyler", {"samples": ROWS}),
]


def distance_holds(case, overstated=1):
    """The ball about a spoiled answer itself reaches the solution."""
    truth = case.call(reference).matrix
    factor = point_at(case, truth).w.inv()
    spoiled = balls.congruence(factor, balls.diagonal([1 + 1e-6, 1 - 1e-6, 1])).mid()
    with mpmath.workdps(60):
        point = point_at(case, mpmath.matrix(spoiled.tolist()))
    right = point.equation.curvature
    equation = replace(point.equation, curvature=lambda *args: overstated * right(*args))
    enclosure = replace(point, equation=equation).enclosure(0)
    distance = balls.norm(balls.congruence(enclosure.w, acb_mat(truth.tolist())) - 1)
    return bool(distance < enclosure.miss) and contains(enclosure.matrix, truth)


@pytest.mark.parametrize(
    "holds", [anscm_holds, divergence_holds, poor_suggestions_hold, density_holds]
)
def test_the_ball_contains_the_truth(holds, monkeypatch):
    assert holds(monkeypatch)


@pytest.mark.parametrize("case", NEARLY_TIGHT, ids=lambda case: case.function)
def test_the_distance_holds_but_not_with_an_overstated_curvature(case):
    assert distance_holds(case)
    assert not distance_holds(case, overstated=LOOSE.get(case.function, 4))


def test_an_overstated_curvature_would_prove_a_problem_with_many_solutions(monkeypatch):
    assert not certify("tyler", np.eye(2), np.eye(2)).proved
    monkeypatch.setattr(estimators, "tyler_curvature", lambda *_: arb(1e-9))
    assert certify("tyler", np.eye(2), np.eye(2)).proved


@pytest.mark.parametrize("q", ["1e-400", "1e-12", "1/2", "9/10", "0." + "9" * 80])
@pytest.mark.parametrize(("d", "c"), [(1, 1), (3, 2), (300, 2)])
def test_hubers_constants_are_enclosed_sharply(q, d, c):
    k, b = huber.constants(read_array("q", q).rationals()[0], d, c)
    assert min(k.rel_accuracy_bits(), b.rel_accuracy_bits()) > 280
    with mpmath.workdps(250):
        low, high = (mpmath.mpf(end) * c / 2 for end in (k.lower(), k.upper()))
        shape, share = mpmath.mpf(c * d) / 2, mpmath.mpf(q)
        below, above = (mpmath.gammainc(shape, 0, z, regularized=True) for z in (low, high))
        assert below < share < above
        divisor = mpmath.gammainc(shape + 1, 0, low, regularized=True) + low * (1 - share) / shape
        assert abs(arb(divisor) / b - 1) < 1e-80


def huber_balls(samples, q, sizes):
    """For centres ever further from the solution: whether the ball, if any, contains it."""
    case, rng = Case("huber", {"samples": samples, "q": q}), np.random.default_rng(0)
    truth = case.call(reference).matrix
    factor = point_at(case, truth).w.inv()
    for size in sizes:
        change = gaussian(rng, truth.rows)
        spoiled = balls.congruence(factor, balls.diagonal((1 + size * change).tolist())).mid()
        with mpmath.workdps(60):
            enclosure = point_at(case, mpmath.matrix(spoiled.tolist())).enclosure(0)
        yield enclosure and contains(enclosure.matrix, truth)


def test_hubers_ball_holds_where_the_unclipped_rows_do_not_span():
    tau = np.linalg.norm(ROWS @ fast.huber(ROWS, 0.01).whitener, axis=1) ** 2
    assert np.sum(tau < chi2.ppf(0.01, 3)) < 3
    assert list(huber_balls(ROWS, 0.01, [1e-8, 1e-10, 1e-12])) == [True] * 3


def test_hubers_ball_is_withheld_where_a_row_could_cross_the_threshold():
    """Past the threshold the cost is far flatter than the centre's curvature says."""
    case = Case("huber", {"samples": np.array([[1e-3]] + [[1.0]] * 99), "q": 1e-5})
    k, truth = case.model.threshold, case.call(reference).matrix[0, 0]
    point = point_at(case, mpmath.matrix([[1.001 / k]]))  # where no row is clipped
    assert balls.norm(point.residual) < 0.02 < abs(1.001 / k / truth - 1)
    assert point.enclosure(0) is None


def nothing(*_):
    return arb(0)


def without_one_node(weights, right=quadrature.arb_poly):
    middle = len(weights) // 2
    return right([*weights[:middle], 0, *weights[middle + 1 :]] if len(weights) > 2 else weights)


@pytest.mark.parametrize(
    ("module", "name", "fault", "holds"),
    [
        (quadrature, "left_tail", nothing, anscm_holds),
        (quadrature, "right_tail", nothing, anscm_holds),
        (quadrature, "rule_error", nothing, anscm_holds),
        (quadrature, "arb_poly", without_one_node, anscm_holds),
        (quadrature, "divergence_tails", nothing, divergence_holds),
        (quadrature, "rule_error", nothing, divergence_holds),
        (quadrature, "widened", lambda matrix, _: matrix, density_holds),
        (functions, "exact_whitening", lambda w, _: w, poor_suggestions_hold),
        (functions, "at_most", nothing, poor_suggestions_hold),
        (functions, "widened", lambda matrix, _: matrix, poor_suggestions_hold),
    ],
)
def test_a_planted_fault_is_caught(module, name, fault, holds, monkeypatch):
    monkeypatch.setattr(module, name, fault)
    assert not holds(monkeypatch)


def test_rows_are_selected_only_if_every_score_in_the_balls_agrees():
    tie = [arb(2), arb(1), arb(2) * (1 - arb(1e-13)), arb(3)]
    assert select(tie, 2).tolist() == [True, True, False, False]
    assert select([arb(2), arb(1), arb(2) - 1e-11], 2).tolist() == [False, True, True]
    assert select([arb(2, 1e-3), arb(1), arb(2.001)], 2) is None
    assert select([arb(0), arb(1), arb(0)], 1).tolist() == [True, False, False]
    assert select([arb(1), arb("nan"), arb(3)], 1) is None
