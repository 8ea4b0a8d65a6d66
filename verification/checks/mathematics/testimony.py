"""Checks in which a witness that uses neither implementation judges both."""

import math
from collections.abc import Iterator
from itertools import cycle, islice
from typing import Any

import numpy as np

from regcov import fast, reference
from regcov.catalogue import ESTIMATORS
from regcov.verification.checks.check import Check, Outcome, Settings
from regcov.verification.checks.mathematics import draws, listings, witnesses
from regcov.verification.checks.mathematics.findings import Finding, conclude
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import error

FLOAT_LIMIT = 1e-11  # the float64 witnesses are good to about 1e-12 on the input that they get
DRAWS = 100_000
FALSE_ALARM = 1e-7  # the chance that a run's Monte Carlo fails correct code is below this
SPHERES = (
    ("real", 2, 32),
    ("complex", 2, 24),
    ("real", 3, 24),
    ("complex", 3, 13),
    ("real", 4, 20),
)


def answers(case: Case, digits: int = 16) -> dict[str, Any]:
    return {"fast": case.call(fast), "reference": case.call(reference, digits=digits)}


def carlson(settings: Settings) -> Outcome:
    rng, findings = np.random.default_rng(settings.seed), []
    count = math.ceil(settings.examples / 4)
    for _ in range(count):
        values = draws.spectrum(rng, 3, 10 ** rng.uniform(0, 30))
        case = Case("anscm_eigenvalues", {"eigenvalues": values, "field": "real"})
        expected, limits = (
            witnesses.carlson(values.tolist(), 50),
            {"fast": 1e-13, "reference": 1e-40},
        )
        for name, answer in answers(case, digits=40).items():
            findings.append(Finding(f"{name}.{case}", error(case, answer, expected), limits[name]))
    return conclude(findings, count)


def double_integral(settings: Settings) -> Outcome:
    rng, findings = np.random.default_rng(settings.seed), list[Finding]()
    dimensions = _repeat((2, 3, 4, 5), settings.examples // 4)
    for d in dimensions:
        values = draws.spectrum(rng, d, rng.uniform(1, 4))
        case = Case("anscm_eigenvalues", {"eigenvalues": values, "field": "real"})
        findings += _judge_both(case, witnesses.double_integral(values, 16))
    return conclude(findings, len(dimensions))


def sphere(settings: Settings) -> Outcome:
    rng, findings = np.random.default_rng(settings.seed), list[Finding]()
    for field, d, nodes in _repeat(SPHERES, settings.examples // 8):
        # Mild, for the cubature to converge, and unlike, so that no divergence is near zero.
        r0, r = draws.covariance(rng, d, field, 2.5), draws.covariance(rng, d, field, 1.4)
        values = witnesses.cubature(r0, r, field, witnesses.sphere_rule(d, field, nodes))
        for function, expected in values.items():
            findings += _judge_both(_pair_case(function, r0, r), expected)
    return conclude(findings, len(findings) // 2)


def monte_carlo(settings: Settings) -> Outcome:
    """It reaches dimensions and conditions that cubature cannot, to about two digits."""
    rng, findings, rows = np.random.default_rng(settings.seed), [], []
    scenes = _repeat((("real", 7), ("complex", 5)), settings.examples // 40)
    risk = FALSE_ALARM / (5 * len(scenes))  # five functions a scene
    for field, d in scenes:
        r0, r = draws.covariance(rng, d, field, 100), draws.covariance(rng, d, field, 5)
        means = witnesses.monte_carlo(r0, r, field, draws.noise(rng, (DRAWS, d), field), risk)
        for function, (mean, bar) in means.items():
            case = _pair_case(function, r0, r)
            gaps = {name: _largest_gap(answer, mean) for name, answer in answers(case).items()}
            findings += [Finding(f"{name}.{case}", gap, bar) for name, gap in gaps.items()]
            rows.append([function, field, d, _largest_gap(0, mean), max(gaps.values()), bar])
    return conclude(findings, len(rows), draws=DRAWS, false_alarm=FALSE_ALARM, rows=rows[:10])


def corrected_listings(settings: Settings) -> Outcome:
    """At p = 1, where the listings' unguarded steps cannot end on another answer."""
    rng, findings = np.random.default_rng(settings.seed), list[Finding]()
    for field, d in _repeat((("real", 2), ("complex", 3)), settings.examples // 16):
        args = {
            "samples": draws.noise(rng, (4 * d, d), field),
            "prior": draws.covariance(rng, d, field, 4),
            "alpha": rng.uniform(0.2, 0.7),
        }
        for function in ESTIMATORS:
            case = Case(function, args)
            expected = case.call(listings).matrix * (d if function == "reg_tyler" else 1)
            findings += _judge_both(case, expected)
    return conclude(findings, len(findings) // 2)


def _judge_both(case: Case, expected: Any) -> Iterator[Finding]:
    for name, answer in answers(case).items():
        value = answer.matrix if case.function in ESTIMATORS else answer
        yield Finding(f"{name}.{case}", error(case, value, expected), FLOAT_LIMIT)


def _pair_case(function: str, r0: Any, r: Any) -> Case:
    return Case(function, {"matrix": r0} if function == "anscm" else {"r0": r0, "r": r})


def _largest_gap(answer: Any, mean: Any) -> float:
    gap = np.array(answer.tolist() if hasattr(answer, "tolist") else answer, complex) - mean
    return float(np.max(np.abs([gap.real, gap.imag])))


def _repeat(options: tuple[Any, ...], count: int) -> list[Any]:
    """Each option at least once, and `count` in all if that is more."""
    return list(islice(cycle(options), max(count, len(options))))


CHECKS = [
    Check(
        "witness/carlson",
        "anscm equals Carlson's integral in the real field at d = 3, up to condition 1e30.",
        carlson,
    ),
    Check(
        "witness/double-integral",
        "anscm equals the paper's corrected double integral in the real field, at d = 2 to 5.",
        double_integral,
    ),
    Check(
        "witness/sphere",
        "anscm, the divergences and G equal their defining integrals over the sphere.",
        sphere,
    ),
    Check(
        "witness/monte-carlo",
        "anscm, the divergences and G lie within the error bars of their Monte Carlo means.",
        monte_carlo,
    ),
    Check(
        "witness/listings",
        "The estimators agree with the paper's corrected listings, typed in plain NumPy.",
        corrected_listings,
    ),
]
