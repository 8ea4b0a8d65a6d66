"""All the checks, and a run of those that were picked."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from regcov import InputError
from regcov.text import counted
from regcov.verification.checks import accuracy, certificates, compiled
from regcov.verification.checks.harness.check import Check, CheckResult, Settings
from regcov.verification.checks.harness.search import describe_crash
from regcov.verification.checks.mathematics import (
    cross_checks,
    gradient,
    misprints,
    paper,
    proofs,
    respace,
)
from regcov.verification.checks.properties import batches, equations, invariance, values
from regcov.verification.parallel import Workers, run_tasks

# The modules that have a list of CHECKS, in the order of the table.
GROUPS = [accuracy, certificates, compiled, invariance, values, equations, batches]
GROUPS += [gradient, respace, proofs, cross_checks, paper, misprints]
CHECKS: dict[str, Check] = {check.name: check for group in GROUPS for check in group.CHECKS}
DEFAULTS = Settings(seed=0, examples=30)


@dataclass(frozen=True)
class Run:
    """The results of one `regcov verify`, by the checks' names."""

    settings: Settings
    results: dict[str, CheckResult]

    @property
    def failed(self) -> list[str]:
        return [name for name, result in self.results.items() if not result.passed]

    @property
    def generated_cases(self) -> int:
        """How many cases came from the strategies."""
        generated = (one for one in self.results.values() if "drawn" in one.data)
        return sum(one.cases + one.refused + one.inconclusive for one in generated)

    def total(self, figure: str) -> dict[str, int]:
        """The cases of all checks, by hard class ("drawn") or by reason ("inconclusive")."""
        counts: Counter[str] = Counter()
        for result in self.results.values():
            counts.update(result.data.get(figure, {}))
        return dict(sorted(counts.items(), key=lambda item: item[0].lower()))

    def command(self, *only: str) -> str:
        """The command that repeats the checks `only`, or all of them."""
        seed, examples = self.settings.seed, self.settings.examples
        picks = "".join(f" --only {name}" for name in only)
        return f"regcov verify --seed {seed} --examples {examples}{picks}"

    def summary(self) -> str:
        checks, results = counted(len(self.results), "check"), self.results.values()
        if self.failed:
            return f"FAILED: {len(self.failed)} of {checks}."
        cases = counted(sum(one.cases for one in results), "case")
        refused, undecided = sum(r.refused for r in results), sum(r.inconclusive for r in results)
        rest = f" Besides those, {refused} rightly refused and {undecided} inconclusive."
        return f"Passed: {checks}, {cases}.{rest if refused or undecided else ''}"


def select(patterns: Sequence[str] = ()) -> list[str]:
    """The checks that a pattern names: by its whole name, or by whole parts between slashes."""
    if not patterns:
        return list(CHECKS)
    picked = set()
    for pattern in patterns:
        if pattern in CHECKS:  # so that a failure's command repeats that check alone
            picked.add(pattern)
        elif found := {name for name in CHECKS if f"/{pattern.strip('/')}/" in f"/{name}/"}:
            picked |= found
        else:
            names = "\n  ".join(CHECKS)
            raise InputError(f"--only: {pattern!r} is no check, and no part of one of\n  {names}")
    return [name for name in CHECKS if name in picked]


def run_checks(names: Sequence[str], settings: Settings, workers: Workers) -> Run:
    results = run_tasks(partial(_run_one, settings), names, workers, "checks")
    return Run(settings, dict(zip(names, results, strict=True)))


def _run_one(settings: Settings, name: str) -> CheckResult:
    try:
        return CHECKS[name].run(settings)
    except ImportError:
        raise  # a fault of the installation, which says nothing about the check
    except Exception as error:
        return CheckResult(False, 0, math.inf, 0.0, describe_crash(error))
