"""What the tests of the proofs share."""

import itertools

import mpmath
import numpy as np
from flint import acb_mat, arb, ctx

from regcov.verification.checks.harness.check import Settings
from regcov.verification.checks.harness.search import search
from regcov.verification.oracle.error import exact, norm
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.proof import estimators
from regcov.verification.proof.balls import adjoint, congruence
from regcov.verification.proof.certificate import read_arguments
from regcov.verification.proof.effort import Effort
from regcov.verification.proof.exact import read_array
from regcov.verification.proof.samples import Samples
from regcov.verification.proof.suggestions import floats, whitening
from regcov.verification.strategies.cases import cases
from support import gaussian

BITS = 160


def drawn(function, count, **options):
    """Up to `count` cases, as `verify` draws them."""
    found = []

    def note(case):
        found.append(case)
        return Verdict("pass")

    search(cases(function, **options), note, Settings(0, count), function)
    return found


def true_error(case, answer, truth):
    """The error of docs/accuracy.md, at the best scale if that is free, with digits to spare."""
    with mpmath.workdps(120):
        answer, truth = exact(answer), exact(truth)
        if truth.ndim < 2:
            return max(
                abs(x - t) / (abs(t) or 1) for x, t in zip(answer.flat, truth.flat, strict=True)
            )
        if case.facts.is_estimator:
            roots = [mpmath.sqrt(abs(entry)) for entry in truth.diagonal()]
            answer, truth = answer / np.outer(roots, roots), truth / np.outer(roots, roots)
        if case.facts.scale_is_free:
            overlap = mpmath.fdot(answer.ravel(), truth.ravel(), conjugate=True).real
            answer = answer * overlap / norm(answer) ** 2
        return norm(answer - truth) / (norm(truth) or norm(case.args["r"]))


def true_whitened_error(case, answer, truth):
    """‖R^-½ A R^-½ − I‖₂, at trace d if the scale is free."""
    with mpmath.workdps(150):
        roots = [mpmath.sqrt(abs(entry)) for entry in exact(truth).diagonal()]
        answer, truth = (
            mpmath.matrix((exact(matrix) / np.outer(roots, roots)).tolist())
            for matrix in (answer, truth)
        )
        w = mpmath.cholesky((truth + truth.H) / 2 + 0j, tol=0) ** -1
        product = w * answer * w.H
        if case.facts.scale_is_free:
            product *= len(roots) / abs(sum(product[k, k].real for k in range(len(roots))))
        return max(mpmath.svd(product - mpmath.eye(len(roots)), compute_uv=False))


def jammed(decibels, field="complex", d=8, n=11, seed=0):
    """Samples of white noise with two jammers, and the covariance of that scene."""
    rng = np.random.default_rng(seed)
    jammers = gaussian(rng, (2, d), field) * 10 ** (decibels / 20)
    samples = gaussian(rng, (n, d), field) + gaussian(rng, (n, 2), field) @ jammers
    return samples, np.eye(d) + jammers.T @ jammers.conj()


def point_at(case, matrix):
    """The proof's equation for all rows, evaluated at this very matrix."""
    arguments = read_arguments(case.facts, case.args)
    rows, _ = arguments.pop("samples"), arguments.pop("p", 1)
    with ctx.workprec(BITS):  # as an Effort sets the precision
        effort = Effort(rows, case.dimension, 1, None)
    samples = Samples(rows[case.model.usable], effort)
    equation = getattr(estimators, case.function)(samples, **arguments)
    return equation.at(whitening(read_array("matrix", matrix).balls()), BITS)


def hessian(case, point):
    """The least eigenvalue and its direction, by differences of the residual at a solution."""
    d, step, basis = point.w.nrows(), arb(2) ** -(BITS // 2), []
    for i, j in itertools.product(range(d), repeat=2):
        if i <= j or case.field == "complex":
            unit = np.zeros((d, d), complex)
            unit[i, j] = 1 if i <= j else 1j
            basis.append((unit + unit.conj().T) / np.linalg.norm(unit + unit.conj().T))

    def image(delta):
        w = ((acb_mat(delta.tolist()) * step / 2 + 1) * point.w).mid()
        moved = point.equation.at(w, BITS)
        change = congruence(adjoint(moved.w * w.inv()), moved.residual) - point.residual
        return floats(change / step) + case.facts.scale_is_free * np.trace(delta) * np.eye(d)

    images = [image(delta) for delta in basis]
    values, vectors = np.linalg.eigh([[np.vdot(x, y).real for y in images] for x in basis])
    return values[0], np.tensordot(vectors[:, 0], basis, 1)
