"""Checks in which a witness that uses neither implementation judges both."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov import fast, reference
from regcov.catalogue import ESTIMATORS, FUNCTIONS, PAPER_ESTIMATORS, Function
from regcov.verification.checks.harness.check import CheckResult, Settings, at_most, conclude, worst
from regcov.verification.checks.harness.generated import Group, generated
from regcov.verification.checks.mathematics import draws, listings, witnesses
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.strategies.cases import cases, path_cases
from regcov.verification.strategies.parts import gaussian

FLOAT_LIMIT = 1e-11  # the float64 witnesses are good to about 1e-12 on the input that they get
MODEL_LIMIT = 1e-11  # a model that gains 1% a step stops about 3e-12 from its solution
DRAWS = 100_000
FALSE_ALARM = 1e-7  # the chance that a run's Monte Carlo fails correct code is below this
# The dimensions for cubature, each with the nodes on a coordinate that give it 12 digits.
NODES = {("real", 2): 32, ("complex", 2): 24, ("real", 3): 24, ("complex", 3): 13, ("real", 4): 20}
CHECKS = Group()


def answers(case: Case, digits: int = 16) -> dict[str, Any]:
    return {"fast": case.call(fast), "reference": case.call(reference, digits=digits)}


@CHECKS.check("witness/carlson")
def carlson(settings: Settings) -> CheckResult:
    """anscm equals Carlson's integral in the real field at d = 3, up to condition 1e30."""
    rng, verdicts = np.random.default_rng(settings.seed), []
    count = math.ceil(settings.examples / 4)
    for _ in range(count):
        values = draws.spectrum(rng, 3, 10 ** rng.uniform(0, 30))
        case = Case("anscm_eigenvalues", {"eigenvalues": values, "field": "real"})
        expected = witnesses.carlson(values.tolist(), 50)
        for name, answer in answers(case, digits=40).items():
            limit = {"fast": 1e-13, "reference": 1e-40}[name]
            verdicts.append(at_most(error(case, answer, expected), limit, f"{name}.{case}"))
    return conclude(verdicts, count)


@CHECKS.check("witness/double-integral")
def double_integral(settings: Settings) -> CheckResult:
    """anscm equals the paper's corrected double integral in the real field, at d = 2 to 5."""
    rng, verdicts = np.random.default_rng(settings.seed), list[Verdict]()
    dimensions = _repeat((2, 3, 4, 5), settings.examples // 4)
    for d in dimensions:
        values = draws.spectrum(rng, d, rng.uniform(1, 4))
        case = Case("anscm_eigenvalues", {"eigenvalues": values, "field": "real"})
        verdicts += _judge_both(case, witnesses.double_integral(values, 16))
    return conclude(verdicts, len(dimensions))


@CHECKS.check("witness/sphere")
def sphere(settings: Settings) -> CheckResult:
    """anscm, the divergences and G equal their defining integrals over the sphere."""
    rng, verdicts = np.random.default_rng(settings.seed), list[Verdict]()
    for field, d in _repeat(tuple(NODES), settings.examples // 8):
        # Mild, for the cubature to converge, and unlike, so that no divergence is near zero.
        r0, r = draws.covariance(rng, d, field, 2.5), draws.covariance(rng, d, field, 1.4)
        values = witnesses.cubature(r0, r, field, witnesses.sphere_rule(d, field, NODES[field, d]))
        for function, expected in values.items():
            verdicts += _judge_both(_pair_case(function, r0, r), expected)
    return conclude(verdicts, len(verdicts) // 2)


@CHECKS.check("witness/monte-carlo")
def monte_carlo(settings: Settings) -> CheckResult:
    """anscm, the divergences and G lie within the error bars of their Monte Carlo means."""
    # It reaches dimensions and conditions that cubature cannot, to about two digits.
    rng, verdicts, rows = np.random.default_rng(settings.seed), [], []
    scenes = _repeat((("real", 7), ("complex", 5)), settings.examples // 40)
    risk = FALSE_ALARM / (5 * len(scenes))  # five functions a scene
    for field, d in scenes:
        r0, r = draws.covariance(rng, d, field, 100), draws.covariance(rng, d, field, 5)
        means = witnesses.monte_carlo(r0, r, field, gaussian(rng, (DRAWS, d), field), risk)
        for function, (mean, bar) in means.items():
            case = _pair_case(function, r0, r)
            gaps = {name: _largest_gap(answer, mean) for name, answer in answers(case).items()}
            verdicts += [at_most(gap, bar, f"{name}.{case}") for name, gap in gaps.items()]
            rows.append([function, field, d, _largest_gap(0, mean), max(gaps.values()), bar])
    return conclude(verdicts, len(rows), draws=DRAWS, false_alarm=FALSE_ALARM, rows=rows[:10])


def _judge_both(case: Case, expected: Any) -> Iterator[Verdict]:
    for name, answer in answers(case).items():
        yield at_most(error(case, answer, expected), FLOAT_LIMIT, f"{name}.{case}")


def _pair_case(function: str, r0: Any, r: Any) -> Case:
    return Case(function, dict(zip(FUNCTIONS[function].positional, (r0, r), strict=False)))


def _largest_gap(answer: Any, mean: Any) -> float:
    gap = np.array(answer.tolist() if hasattr(answer, "tolist") else answer, complex) - mean
    return float(np.max(np.abs([gap.real, gap.imag])))


def _repeat(options: tuple[Any, ...], count: int) -> list[Any]:
    """Each option at least once, and `count` in all if that is more."""
    return list(islice(cycle(options), max(count, len(options))))


def _ordinary(*estimators: Function) -> st.SearchStrategy[Case]:
    return st.one_of([cases(facts.name, p=1, cases="ordinary") for facts in estimators])


def _paths(facts: Function) -> st.SearchStrategy[Case]:
    return st.one_of([path_cases(facts.name, field) for field in facts.fields])


@CHECKS.for_all("witness/listings", partial(_ordinary, *PAPER_ESTIMATORS.values()))
def against_model(case: Case) -> Verdict:
    """The paper's estimators agree with its corrected listings, typed in plain NumPy."""
    _, matrix, kept = listings.run(case.model)
    verdicts = []
    for name, answer in answers(case).items():
        if not np.array_equal(answer.kept, kept):
            return at_most(np.inf, MODEL_LIMIT, f"{name} does not keep rows {np.flatnonzero(kept)}")
        verdicts.append(at_most(error(case, answer.matrix, matrix), MODEL_LIMIT, f"{name} differs"))
    return worst(verdicts)


for name, facts in ESTIMATORS.items():
    if not facts.short_name:
        claim = f"{name} agrees with its plain fixed-point iteration in NumPy."
        CHECKS.append(generated(f"witness/{name}", claim, partial(_ordinary, facts), against_model))
    if facts.takes("p"):
        claim = f"Partial {name} ends on the same rows and matrix as the paper's path in NumPy."
        draw = partial(_paths, facts)
        CHECKS.append(generated(f"witness/{name}/paths", claim, draw, against_model))
