"""The suite can fail: each fault is planted in the fast path, and the default run catches it."""

import dataclasses
import sys
from fractions import Fraction

import numpy as np
import pytest

from regcov import fast
from regcov.fast.algebra import linalg, quadrature, roots
from regcov.fast.estimators import reg_tyler
from regcov.fast.solving import newton, path, selection
from regcov.fast.solving.equation import Solution
from regcov.fast.solving.iterate import Iterate
from regcov.verification.checks import suite
from regcov.verification.checks.harness import search

FAULTS = []


def caught_by(*patterns):
    """Register a fault. Only these checks run, to save time; a check's cases are its own."""

    def register(plant):
        FAULTS.append(pytest.param(plant, patterns, id=plant.__name__))
        return plant

    return register


@pytest.fixture
def swap(monkeypatch):
    """Replace a function or constant under its name in every module of the fast path."""

    def everywhere(module, name, replacement):
        original = getattr(module, name)
        for other in [m for key, m in sys.modules.items() if key.startswith("regcov.fast")]:
            if vars(other).get(name) is original:
                monkeypatch.setattr(other, name, replacement)
        quadrature.nodes.cache_clear()

    yield everywhere
    quadrature.nodes.cache_clear()


def spoil(swap, module, name, change):
    """Pass what a function returns through `change`."""
    original = getattr(module, name)
    swap(module, name, lambda *args, **keywords: change(original(*args, **keywords)))


@caught_by("accuracy/anscm/complex")
def dropped_conjugate(swap):
    swap(linalg, "adjoint", lambda a: a.mT)


@caught_by("accuracy/matched_filter/complex")
def conjugated_steering(swap):
    right = fast.matched_filter
    swap(
        fast,
        "matched_filter",
        lambda covariance, steering, y: right(covariance, steering.conj(), y),
    )


@caught_by("accuracy/reg_tyler/complex")
def alpha_not_mapped(swap):
    swap(reg_tyler, "data_weight", lambda alpha, d, field: Fraction(alpha if d > 1 else 0))


@caught_by("accuracy/reg_scm/real/partial")
def floor_for_ceiling(swap):
    swap(selection, "kept_count", lambda p, n: np.maximum(1, np.floor(p * n).astype(int)))


@caught_by("accuracy/reg_scm/real/paths")
def ties_go_to_the_last_row(swap):
    right = selection.select

    def select(scores, usable, m):
        kept, gap = right(scores[:, ::-1], usable[:, ::-1], m)
        return kept[:, ::-1], gap

    swap(selection, "select", select)


@caught_by("reg_tyler/real/paths", "reg_tyler/complex/paths")
def path_starts_from_the_priors_diagonal(swap):
    right = path.follow

    def follow(estimator, equation, start, *rest):
        diagonal = linalg.identities(start) * linalg.row_lengths(start)[:, None]
        return right(estimator, equation, diagonal, *rest)

    swap(path, "follow", follow)


@caught_by("accuracy/reg_cg_cov/complex/paths")
def cg_ranks_rows_by_tau(swap):
    def choose(estimator, iterate):
        return selection.select(iterate.amplitudes(), iterate.equation.kept, iterate.equation.m)

    swap(path, "choose", choose)


@caught_by("reg_tyler/real/paths", "reg_tyler/complex/paths")
def path_takes_half_steps(swap):
    spoil(swap, path, "_guard", lambda t: t / 2)


@caught_by("reg_tyler/real/paths", "reg_tyler/complex/paths")
def path_ends_on_the_first_consistent_set(swap):
    def follow(estimator, equation, start, solver, max_iter):
        everything, kept = np.ones(len(start), bool), None
        solution = Solution.pending(start, equation.kept)
        for _ in range(20):
            kept, earlier = path.choose(estimator, Iterate(equation, solution.factor))[0], kept
            if np.array_equal(kept, earlier) or solution.infeasible.any():
                break
            solution = solver(everything, kept, start, np.full(len(start), max_iter))
        return solution

    swap(path, "follow", follow)


@caught_by("accuracy/anscm_eigenvalues/complex")
def coarse_quadrature(swap):
    swap(quadrature, "STEP", 0.45)


@caught_by("accuracy/reg_tyler/real")
def early_stop(swap):
    right = newton.solve
    swap(newton, "solve", lambda kind, iterate, tol, *rest: right(kind, iterate, 1e-9, *rest))


@caught_by("accuracy/kl_gaussian/real")
def cancellation_near_equality(swap):
    swap(quadrature, "log_gap", lambda x: x - np.log(1 + x))


@caught_by("accuracy/reg_scm/real")
def whitener_loses_weak_channels(swap):
    def inverse_root(factor):
        values, vectors = np.linalg.eigh(linalg.gram(factor))
        return linalg.compose(vectors, np.abs(values) ** -0.5)

    swap(roots, "inverse_root", inverse_root)


@caught_by("accuracy/reg_tyler/real")
def absolute_threshold_for_a_zero_row(swap):
    spoil(swap, linalg, "row_lengths", lambda lengths: np.where(lengths < 1e-30, 0, lengths))


@caught_by("accuracy/anscm/real")
def single_precision_inside(swap):
    spoil(swap, quadrature, "anscm_spectrum", lambda mu: mu.astype(np.float32).astype(float))


@caught_by("accuracy/kl_angular/complex")
def relative_error_of_1e_9(swap):
    spoil(swap, quadrature, "angular_divergence", lambda value: value * (1 + 1e-9))


@caught_by("accuracy/reg_cg_cov/complex")
def relative_error_of_1e_12_in_the_whitener(swap):
    spoil(swap, roots, "inverse_root", lambda whitener: whitener * (1 + 1e-12))


@caught_by("accuracy/anscm_closed_form/complex")
def closed_form_ignores_eps(swap):
    swap(
        fast,
        "anscm_closed_form",
        lambda eigenvalues, eps: fast.anscm_eigenvalues(eigenvalues, field="complex"),
    )


@caught_by("accuracy/respace/real")
def respace_breaks_ties_backward(swap):
    right = fast.respace
    swap(fast, "respace", lambda eigenvalues, eps: right(eigenvalues[::-1], eps)[::-1])


@caught_by("properties/batches/others")
def neighbours_leak_into_an_item(swap):
    spoil(swap, quadrature, "anscm_spectrum", lambda mu: mu + 1e-9 * (mu.mean(axis=0) - mu))


@caught_by("accuracy/reg_scm/real")
def never_converged(swap):
    spoil(swap, fast, "reg_scm", lambda answer: dataclasses.replace(answer, converged=False))


@caught_by("accuracy/angular_entropy_gradient/real")
def not_a_number(swap):
    spoil(swap, quadrature, "anscm_spectrum", lambda mu: np.where(mu < 1e-3, np.nan, mu))


@caught_by("properties/divergences")
def small_divergences_flushed_to_zero(swap):
    spoil(swap, quadrature, "angular_divergence", lambda value: np.where(value < 1e-2, 0, value))


@pytest.mark.parametrize(("plant", "patterns"), FAULTS)
def test_the_default_run_catches_it(plant, patterns, swap, monkeypatch):
    monkeypatch.setattr(search, "SHRINK_CALLS", 0)
    plant(swap)
    results = (suite.CHECKS[name].run(suite.DEFAULTS) for name in suite.select(patterns))
    failures = (result for result in results if not result.passed)
    failure = next(failures, None)
    assert failure is not None
    assert failure.error > failure.limit
    assert "TypeError" not in failure.failure  # that would be a fault of the planting
