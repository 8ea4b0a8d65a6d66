"""The paper's misprints, each on a small example that fails as printed and holds as corrected."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from regcov.catalogue import ESTIMATORS
from regcov.verification.checks.check import Check, Outcome, Settings
from regcov.verification.checks.mathematics import listings, witnesses
from regcov.verification.checks.mathematics.findings import Finding, conclude
from regcov.verification.checks.mathematics.testimony import FLOAT_LIMIT, answers
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error

GLARING = 0.01  # a printed form must be off by at least this share


@dataclass(frozen=True)
class Example:
    """What the two forms give, where both implementations are asked `case`."""

    case: Case
    printed: Any
    corrected: Any
    part: str = "matrix"  # of an estimate
    shown: Case | None = None  # the listing's input, where that is not `case`


def demonstrate(build: Callable[[], Example], settings: Settings) -> Outcome:
    example, findings = build(), []
    case = example.case
    for name, answer in answers(case).items():
        truth = getattr(answer, example.part) if case.function in ESTIMATORS else answer
        gap = error(case, example.corrected, truth)
        findings.append(Finding(f"the corrected form differs from {name}.{case}", gap, FLOAT_LIMIT))
        if (miss := error(case, example.printed, truth)) < GLARING:
            findings.append(Finding(f"the printed form agrees with {name}.{case}", GLARING, miss))
    forms = {"printed": _brief(example.printed), "corrected": _brief(example.corrected)}
    shown = example.shown or case
    inputs = ", ".join(f"{name} = {_brief(value)}" for name, value in shown.args.items())
    return conclude(findings, 1, example=f"{shown.function}: {inputs}", **forms)


def _brief(value: Any) -> str:
    if np.ndim(value) == 2 and np.array_equal(value, np.diag(np.diag(value))):
        return f"diag({_brief(np.diag(value))[1:-1]})"
    if np.ndim(value) > 0:
        return f"[{', '.join(map(_brief, value))}]"
    return value if isinstance(value, str) else f"{value:.4g}"


def respace() -> Example:
    case = Case("respace", {"eigenvalues": np.array([1.0, 1.0]), "eps": 0.001})
    return Example(case, case.call(listings, misprint=True), case.call(listings))


def double_integral(d: int, misprint: str) -> Example:
    case = Case("anscm_eigenvalues", {"eigenvalues": np.ones(d), "field": "real"})
    integral = partial(witnesses.double_integral, np.ones(d))
    return Example(case, integral(400, [misprint]), integral(16))


def entropy() -> Example:
    r0, r = np.diag([4.0, 1.0]), np.eye(2)
    h = witnesses.cubature(r0, r, "real", witnesses.sphere_rule(2, "real", 32))["angular_entropy"]
    return Example(Case("kl_angular", {"r0": r0, "r": r}), h, h * len(r) / (len(r) - 1))


def listing(case: Case, misprint: str | bool) -> Example:
    return Example(case, case.call(listings, misprint=misprint).matrix, case.call(listings).matrix)


def unset_inverse() -> Example:
    example = listing(_TYLER, "current inverse")
    return Example(_TYLER.replace(normalize="unit_trace"), example.printed, example.corrected)


def old_root() -> Example:
    loose = _TYLER.replace(tolerance=0.01)
    printed, corrected = loose.call(listings, misprint="old root"), loose.call(listings)
    # At α = 0 the estimate is the prior, so this asks for the last iterate's inverse root.
    case = _problem("reg_scm", [[1, 0]], corrected.matrix, 0)
    return Example(case, printed.whitener, corrected.whitener, "whitener", loose)


def tyler_factor() -> Example:
    d, alpha = 3, 0.5
    case = _problem("reg_tyler", np.eye(d), np.eye(d), alpha)  # by symmetry, R = I
    bracket = (1 - alpha) * listings.anscm(np.eye(d), "real") + alpha * np.eye(d) / d
    multiplier = (d - 1) / 2 * np.trace(bracket) / d  # λ, from the trace of the line before
    return Example(case, bracket / (2 * multiplier * (d - 1)), bracket * (d - 1) / (2 * multiplier))


def _problem(function: str, samples: Any, prior: Any, alpha: float, **options: float) -> Case:
    arrays = {"samples": np.array(samples, float), "prior": np.array(prior, float)}
    return Case(function, {**arrays, "alpha": alpha, **options})


_TYLER = _problem("reg_tyler", [[1, 0]], np.eye(2) / 2, 0.25)
_SORTED = _problem("reg_scm", [[2, 0], [0, 1]], [[6, 0], [0, 1]], 0.5, p=0.5)

# Numbered as in docs/misprints.md. The seventh, an argument left out, cannot be run.
EXAMPLES: dict[str, tuple[str, Callable[[], Example]]] = {
    "1-respace": ("Respace must take a maximum, not a difference.", respace),
    "2-exponent": (
        "The double integral's exponent is (d − 3)/2, not d/2 − 1.",
        partial(double_integral, 2, "exponent"),
    ),
    "2-index": (
        "The double integral's sum takes x_m², not x_k².",
        partial(double_integral, 3, "index"),
    ),
    "3-entropy": ("H is (cd − 1)/(cd) of the relative entropy, not all of it.", entropy),
    "4-stored-step": (
        "The cg step must be stored in Σ, not in R.",
        partial(listing, _problem("reg_cg_cov", [[2, 0]], np.eye(2), 0.5), "stored in R"),
    ),
    "5-exp-step": (
        "The step of reg_pcg_cov is exp(S − I), not exp(S).",
        partial(listing, _problem("reg_cg_cov", [[2]], [[1]], 0.5), "exp(S)"),
    ),
    "6-first-sort": (
        "reg_partial_SCM must first sort the τ_n, not the x_n.",
        partial(listing, _SORTED, True),
    ),
    "8-unset-inverse": (
        "The stop test needs the previous iterate's inverse, not the new one's.",
        unset_inverse,
    ),
    "8-old-root": ("The inverse root returned must be the last iterate's.", old_root),
    "9-factor": (
        "The factor in Tyler's equation is (d − 1)/(2λ), not 1/(2λ(d − 1)).",
        tyler_factor,
    ),
}
CHECKS = [
    Check(f"misprint/{name}", claim, partial(demonstrate, build))
    for name, (claim, build) in EXAMPLES.items()
]
