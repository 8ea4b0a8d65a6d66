"""Every check of `verify` fails on some planted fault. A new check needs a line in FAULTS."""

import dataclasses
from fnmatch import fnmatch
from functools import partial

import mpmath
import numpy as np
import pytest
import sympy as sp

from regcov import NoSolutionError, fast, reference
from regcov.catalogue import ESTIMATORS
from regcov.fast.compiled import engine
from regcov.verification.checks import suite
from regcov.verification.checks.harness import search
from regcov.verification.checks.harness.check import Settings
from regcov.verification.checks.mathematics import listings, symbolic
from regcov.verification.models import reg_tyler

# The default run's first cases, which pass without a fault. A search ends at its first failure.
GENERATED, FIXED = suite.DEFAULTS, Settings(seed=1, examples=8)
NEARLY_ONE = 1 + sp.Rational(1, 10**60)  # no evaluation in floats could see it
OWN = None  # stands for the function that the check's name has after its group


def on_answer(change):
    """The fault that passes a function's answer, or an estimate's matrix, through `change`."""

    def spoil(answer):
        if hasattr(answer, "whitener"):
            return dataclasses.replace(answer, matrix=spoil(answer.matrix))
        with mpmath.workdps(90):
            return list(map(change, answer)) if isinstance(answer, list) else change(answer)

    return lambda right: lambda *args, **keywords: spoil(right(*args, **keywords))


def off_by(share):
    return on_answer(lambda value: value + value * share)


def on_arguments(change):
    return lambda right: lambda **keywords: right(**keywords | change(**keywords))


def offset(samples, prior, **_):
    """The first row gains a little of the prior, which no symmetry of an estimator allows."""
    samples[0] += 1e-2 * prior[-1, -1].real ** 0.49
    return {}


def stretch(samples, **_):
    """Both the first row and the first channel are singled out."""
    samples[0, 0] *= 1 + 1e-6
    return {}


def leak(right):
    """An item's answer depends on the size of its batch."""

    def spoilt(**keywords):
        arrays = [value for value in keywords.values() if isinstance(value, np.ndarray)]
        return off_by(1e-9 if arrays[0].ndim > 2 else 0)(right)(**keywords)

    return spoilt


def ties_go_to_the_last_row(right):
    def spoilt(samples, **keywords):
        answer = right(samples[::-1], **keywords)
        return dataclasses.replace(answer, kept=answer.kept[::-1])

    return spoilt


def old_root(right):
    """The whitener is that of a matrix a small step away, as an earlier iterate is."""

    def spoilt(**keywords):
        answer = right(**keywords)
        return dataclasses.replace(answer, whitener=answer.whitener * [1 - 1e-8, 1 + 1e-8])

    return spoilt


def matrices_off_by(share):
    def spoilt(kernel, samples, priors, settings, matrices, *rest):
        solved = kernel(samples, priors, settings, matrices, *rest)
        with np.errstate(all="ignore"):  # those of unsolved items hold anything
            matrices *= 1 + share
        return solved

    return lambda right: lambda: partial(spoilt, right())


NEARLY = on_answer(lambda formula: formula * NEARLY_ONE)
# A pattern of names, and the module, functions and fault to plant. The first match counts.
FAULTS = {
    "accuracy/*": (fast, OWN, off_by(1e-11)),
    # A proof forgives a free scale, so an estimator's fault must change its shape.
    **{f"certify-fast/{name}": (fast, OWN, on_arguments(stretch)) for name in ESTIMATORS},
    **{f"certify-reference/{name}": (reference, OWN, on_arguments(stretch)) for name in ESTIMATORS},
    "certify-fast/*": (fast, OWN, off_by(1e-11)),
    "certify-reference/*": (reference, OWN, off_by(1e-14)),
    "compiled/*": (engine, "_kernel", matrices_off_by(1e-11)),  # test_compiled.py goes deeper
    "properties/equivariance": (fast, "reg_scm reg_tyler", on_arguments(stretch)),
    "properties/scale": (fast, "reg_scm reg_tyler", on_arguments(offset)),
    "properties/phase": (fast, "reg_scm reg_tyler", on_arguments(offset)),
    "properties/order": (fast, "reg_scm reg_tyler", on_arguments(stretch)),
    "properties/alpha-0": (fast, "reg_scm reg_tyler", off_by(1e-12)),
    "properties/alpha-1": (fast, "reg_scm reg_tyler", on_arguments(offset)),
    "properties/trace": (fast, "anscm reg_tyler", off_by(1e-12)),
    "properties/divergences": (fast, "kl_angular", on_answer(lambda value: value - 1e-12)),
    "properties/equation": (fast, "reg_tyler", on_arguments(stretch)),
    "properties/cost": (
        fast,
        "reg_tyler",
        on_arguments(lambda alpha, **_: {"alpha": alpha * 0.99}),
    ),
    "properties/kept": (fast, "reg_scm reg_tyler", on_arguments(lambda **_: {"p": 1})),
    "properties/batches/estimators": (fast, " ".join(ESTIMATORS), leak),
    "properties/batches/others": (fast, "anscm kl_gaussian kl_angular matched_filter", leak),
    "properties/*/equation": (fast, OWN, on_arguments(stretch)),
    "properties/*/invariance": (fast, OWN, on_arguments(stretch)),
    "gradient/differences": (reference, "angular_entropy_gradient", off_by(1e-28)),
    "gradient/taylor": (reference, "angular_entropy_gradient", off_by(1e-10)),
    "gradient/papers-form": (reference, "anscm", off_by(1e-10)),
    "respace/properties": (fast, "respace", off_by(1e-14)),
    "respace/error-model": (fast, "anscm_closed_form", off_by(1e-11)),
    "respace/inside-tyler": (fast, "anscm_eigenvalues", off_by(1e-9)),
    "proof/closed-form": (symbolic, "closed_form", NEARLY),
    "proof/trace-one": (symbolic, "closed_form", NEARLY),
    "proof/repeated-eigenvalue": (symbolic, "closed_form", NEARLY),
    "proof/square-roots": (symbolic, "square_root_form", NEARLY),
    "proof/alpha-map": (reg_tyler, "tyler_weight", NEARLY),
    "proof/tyler-stationary": (symbolic, "tyler_right_side", NEARLY),
    "proof/scm-stationary": (symbolic, "scm_right_side", NEARLY),
    "proof/cg-stationary": (symbolic, "cg_right_side", NEARLY),
    "proof/gradient-*": (symbolic, "gradient", NEARLY),
    "witness/carlson": (reference, "anscm_eigenvalues", off_by(1e-38)),
    "witness/double-integral": (reference, "anscm_eigenvalues", off_by(1e-10)),
    "witness/sphere": (reference, "kl_angular", off_by(1e-10)),
    "witness/monte-carlo": (fast, "angular_entropy", off_by(0.05)),
    "witness/listings": (reference, "reg_tyler reg_scm", off_by(1e-10)),
    "witness/*/paths": (reference, OWN, ties_go_to_the_last_row),
    **{f"witness/{name}": (reference, name, off_by(1e-10)) for name in ESTIMATORS},
    "paper/*": (reference, OWN, off_by(1e-17)),
    "misprint/1-respace": (reference, "respace", off_by(1e-10)),
    "misprint/2-*": (reference, "anscm_eigenvalues", off_by(1e-10)),
    "misprint/3-entropy": (reference, "kl_angular", off_by(1e-10)),
    "misprint/[45]-*": (fast, "reg_cg_cov", off_by(1e-10)),
    "misprint/6-first-sort": (fast, "reg_scm", off_by(1e-10)),
    "misprint/8-unset-inverse": (reference, "reg_tyler", off_by(1e-10)),
    "misprint/8-old-root": (fast, "reg_tyler", old_root),
    "misprint/9-factor": (reg_tyler, "anscm", lambda _: lambda factor, _: 77 * np.eye(len(factor))),
}


def run(name, monkeypatch):
    monkeypatch.setattr(search, "SHRINK_CALLS", 0)
    check = suite.CHECKS[name]
    is_fixed = name.split("/")[0] in ("gradient", "proof") or name == "respace/error-model"
    return check.run(FIXED if is_fixed else GENERATED)


@pytest.mark.parametrize("name", suite.CHECKS)
def test_a_planted_fault_fails_it(name, monkeypatch):
    patterns = [pattern for pattern in FAULTS if fnmatch(name, pattern)]
    assert patterns, f"no fault is planted for {name}"
    module, functions, spoil = FAULTS[patterns[0]]
    for function in (functions or name.split("/")[1]).split():
        monkeypatch.setattr(module, function, spoil(getattr(module, function)))
    result = run(name, monkeypatch)
    assert not result.passed
    assert result.error > result.limit
    assert "Error" not in result.failure  # a crash would be a fault of the planting


NO_ESTIMATOR = ["properties/divergences", "properties/batches/others", "respace/properties"]
WITH_ESTIMATORS = [name for name in suite.select(["properties"]) if name not in NO_ESTIMATOR]


def refuse(**_):
    raise NoSolutionError("it never has one", [(0,), (1,), (2,)])


@pytest.mark.parametrize("name", WITH_ESTIMATORS)
def test_a_property_fails_if_the_estimators_always_refuse(name, monkeypatch):
    for function in ESTIMATORS:
        monkeypatch.setattr(fast, function, refuse)
    assert "it never has one" in run(name, monkeypatch).failure


@pytest.mark.parametrize("name", ["properties/order", "properties/cost", "accuracy/reg_scm/real"])
def test_it_also_fails_if_the_reference_refuses_with_them(name, monkeypatch):
    for function in ESTIMATORS:
        monkeypatch.setattr(fast, function, refuse)
        monkeypatch.setattr(reference, function, refuse)
    result = run(name, monkeypatch)
    assert (result.passed, result.cases) == (False, 0)


def test_a_misprint_that_does_no_harm_fails_its_check(monkeypatch):
    monkeypatch.setattr(listings, "misprinted_respace", fast.respace)
    assert "printed form agrees" in run("misprint/1-respace", monkeypatch).failure
