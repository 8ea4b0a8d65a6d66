"""The paper's misprints, each on a small example that fails as printed and holds as corrected.

They are numbered as in docs/misprints.md. The seventh, an argument left out, cannot be run.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from regcov import fast
from regcov.reference import paper
from regcov.verification.checks.harness.check import Check, CheckResult, Settings, at_most, conclude
from regcov.verification.checks.mathematics import listings, witnesses
from regcov.verification.checks.mathematics.cross_checks import FLOAT_LIMIT, answers
from regcov.verification.models.model import Model
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error

CHECKS: list[Check] = []


@dataclass(frozen=True)
class Example:
    """What the two forms give, where both implementations are asked `case`."""

    case: Case
    printed: Any
    corrected: Any
    part: str = "matrix"  # of an estimate
    least_miss: float = 0.01  # the printed form must be off by at least this share


def demonstrate(build: Callable[[], Example], settings: Settings) -> CheckResult:
    example, verdicts = build(), []
    case, least = example.case, example.least_miss
    for name, answer in answers(case).items():
        truth = getattr(answer, example.part, answer)
        gap = error(case, example.corrected, truth)
        verdicts.append(at_most(gap, FLOAT_LIMIT, f"the corrected form differs from {name}.{case}"))
        if (miss := error(case, example.printed, truth)) < least:
            verdicts.append(at_most(least, miss, f"the printed form agrees with {name}.{case}"))
    forms = {"printed": _brief(example.printed), "corrected": _brief(example.corrected)}
    inputs = ", ".join(f"{name} = {_brief(value)}" for name, value in case.args.items())
    return conclude(verdicts, 1, example=f"{case.function}: {inputs}", **forms)


def misprint(name: str) -> Callable[[Callable[[], Example]], None]:
    """Make a check of the example that a function builds. Its docstring is the claim."""
    return lambda build: CHECKS.append(
        Check(f"misprint/{name}", build.__doc__ or name, partial(demonstrate, build))
    )


@misprint("1-respace")
def respace() -> Example:
    """Respace must take a maximum, not a difference."""
    case = Case("respace", {"eigenvalues": np.array([1.0, 1.0]), "eps": 0.001})
    printed = listings.misprinted_respace(*case.args.values())
    return Example(case, printed, np.array(case.call(paper), float))


@misprint("2-exponent")
def exponent() -> Example:
    """The double integral's exponent is (d − 3)/2, not d/2 − 1."""
    return _double_integral(2, "exponent")


@misprint("2-index")
def index() -> Example:
    """The double integral's sum takes x_m², not x_k²."""
    return _double_integral(3, "index")


@misprint("3-entropy")
def entropy() -> Example:
    """H is (cd − 1)/(cd) of the relative entropy, not all of it."""
    r0, r = np.diag([4.0, 1.0]), np.eye(2)
    h = witnesses.cubature(r0, r, "real", witnesses.sphere_rule(2, "real", 32))["angular_entropy"]
    return Example(Case("kl_angular", {"r0": r0, "r": r}), h, h * len(r) / (len(r) - 1))


@misprint("4-stored-step")
def stored_step() -> Example:
    """The cg step must be stored in Σ, not in R."""
    return _variation(listings.StepStoredInR, _problem("reg_cg_cov", [[2, 0]], np.eye(2), 0.5))


@misprint("5-exp-step")
def exp_step() -> Example:
    """The step of reg_pcg_cov is exp(S − I), not exp(S)."""
    return _variation(listings.StepWithoutIdentity, _problem("reg_cg_cov", [[2]], [[1]], 0.5))


@misprint("6-first-sort")
def first_sort() -> Example:
    """reg_partial_SCM must first sort the τ_n, not the x_n."""
    case = _problem("reg_scm", [[2, 0], [0, 1]], [[6, 0], [0, 1]], 0.5, p=0.5)
    return _variation(listings.FirstSortsSamples, case)


@misprint("8-unset-inverse")
def unset_inverse() -> Example:
    """The stop test needs the previous iterate's inverse, not the new one's."""
    case = _problem("reg_tyler", [[1, 0]], np.eye(2), 0.25)
    # Against its own inverse, the first iterate passes any stop test.
    return Example(case, listings.run(case.model, np.inf)[1], listings.run(case.model)[1])


@misprint("8-old-root")
def old_root() -> Example:
    """The inverse root returned must be the last iterate's."""
    # Each step cubes the error here, so at ε = 1e-6 the last iterate is already the solution, and
    # the one before it is not.
    case = _problem("reg_tyler", [[1, 1], [1, 1j], [1, -1], [1, -1j]], np.diag([4, 1]), 1)
    old, new = map(listings.inverse_root, listings.run(case.model, 1e-6)[:2])
    return Example(case, old, new, "whitener", least_miss=1e-4)


@misprint("9-factor")
def tyler_factor() -> Example:
    """The factor in Tyler's equation is (d − 1)/(2λ), not 1/(2λ(d − 1))."""
    case = _problem("reg_tyler", np.eye(d := 3), np.diag([1, 2, 3]), 0.5)
    solution = case.call(fast).matrix
    bracket = case.model.plain_step(np.linalg.cholesky(solution), case.model.usable) / d
    multiplier = (d - 1) / (2 * d)  # λ, since both anscm and x xᴴ / τ have trace 1 when whitened
    return Example(case, bracket / (2 * multiplier * (d - 1)), bracket * (d - 1) / (2 * multiplier))


def _double_integral(d: int, misprint: str) -> Example:
    case = Case("anscm_eigenvalues", {"eigenvalues": np.ones(d), "field": "real"})
    integral = partial(witnesses.double_integral, np.ones(d))
    return Example(case, integral(400, [misprint]), integral(16))


def _variation(printed: type[Model], case: Case) -> Example:
    variation = printed(case.facts, case.args, case.field)
    return Example(case, listings.run(variation)[1], listings.run(case.model)[1])


def _problem(function: str, samples: Any, prior: Any, alpha: float, **options: float) -> Case:
    arrays = {"samples": 1.0 * np.array(samples), "prior": 1.0 * np.array(prior)}
    return Case(function, {**arrays, "alpha": alpha, **options})


def _brief(value: Any) -> str:
    is_square = np.ndim(value) == 2 and len(value) == len(value[0])
    if is_square and np.allclose(value, np.diag(np.diag(value))):
        return f"diag({_brief(np.diag(value))[1:-1]})"
    if np.ndim(value) > 0:
        return f"[{', '.join(map(_brief, value))}]"
    return value if isinstance(value, str) else f"{np.real_if_close(value):.5g}"
