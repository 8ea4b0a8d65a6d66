"""A run of `regcov verify` as text for the terminal, and as JSON."""

import math
from collections import defaultdict
from typing import Any

from regcov.text import columns
from regcov.verification.checks.compiled import remark
from regcov.verification.checks.harness.check import CheckResult
from regcov.verification.checks.harness.generated import REASONS
from regcov.verification.checks.suite import CHECKS, Run
from regcov.verification.report.page import versions

FORMAT_VERSION = 1
HEADER = ["check", "cases", "refused", "inconclusive", "worst error", "limit", "verdict"]


def as_text(run: Run, verbose: bool = False) -> str:
    """A table, each failure, and last the verdict. `verbose` lists every check, not the groups."""
    blocks = _every_check(run) if verbose else [_groups(run)]
    blocks += filter(None, [remark(run.total("kernel"))])
    blocks += [f"FAILED {name}\n{failure(run, name)}" for name in run.failed]
    return "\n\n".join([*blocks, run.summary()])


def _groups(run: Run) -> str:
    groups: dict[str, list[CheckResult]] = defaultdict(list)
    for name, result in run.results.items():
        groups[name.partition("/")[0]].append(result)
    rows = [["group", "checks", "cases", "refused", "inconclusive", "verdict"]]
    for group, results in groups.items():
        counts = [(one.cases, one.refused, one.inconclusive) for one in results]
        totals = [str(sum(column) or "-") for column in zip(*counts, strict=True)]
        failed = sum(not one.passed for one in results)
        rows.append([group, str(len(results)), *totals, f"FAIL ({failed})" if failed else "pass"])
    return columns(rows, "<>>>><")


def _every_check(run: Run) -> list[str]:
    rows = [
        [name, *map(_cell, figures(name, one)), verdict(name, one)]
        for name, one in run.results.items()
    ]
    blocks = [columns([HEADER, *rows], "<>>>>><")]
    if run.generated_cases:
        blocks.append(_counts(f"Of {run.generated_cases} generated cases:", run.total("drawn")))
    if reasons := {REASONS[kind]: n for kind, n in run.total("inconclusive").items() if n}:
        blocks.append(_counts("Inconclusive, and not counted as passes, because:", reasons))
    return blocks


def figures(name: str, result: CheckResult) -> list[float | None]:
    """The numbers under `HEADER`. A symbolic proof has no error."""
    sizes = [None] * 2 if CHECKS[name].evidence == "proof" else [result.error, result.limit]
    return [result.cases, result.refused or None, result.inconclusive or None, *sizes]


def verdict(name: str, result: CheckResult) -> str:
    if not result.passed:
        return "FAIL"
    word = "proved" if CHECKS[name].evidence == "proof" else "pass"
    return f"{word} for {result.data['scope']}" if "scope" in result.data else word


def failure(run: Run, name: str) -> str:
    result = run.results[name]
    return (
        f"Claim: {CHECKS[name].claim}\nFound: {result.failure}\n"
        f"Error: {result.error:.2g}\nLimit: {result.limit:.2g}\nRepeat: {run.command(name)}"
    )


def _cell(value: float | None) -> str:
    return "-" if value is None else f"{value:.1e}" if isinstance(value, float) else str(value)


def _counts(title: str, counts: dict[str, int]) -> str:
    return "\n".join([title, *(f"{count:7}  {label}" for label, count in counts.items())])


def as_json(run: Run) -> dict[str, Any]:
    """`drawn` counts the cases by hard class, and `inconclusive` by reason. `kernel` counts the
    items that the compiled kernel was given and solved. `scope` is what a symbolic proof covers.
    """
    return {
        "format_version": FORMAT_VERSION,
        "passed": not run.failed,
        "seed": run.settings.seed,
        "examples": run.settings.examples,
        "checks": [_check_as_json(run, name, result) for name, result in run.results.items()],
        "drawn": run.total("drawn"),
        "inconclusive": run.total("inconclusive"),
        "excused": run.total("inconclusive"),  # the same, under the name that programs rely on
        "kernel": run.total("kernel"),
        "versions": versions(),
    }


def _check_as_json(run: Run, name: str, result: CheckResult) -> dict[str, Any]:
    return {
        "name": name,
        "passed": bool(result.passed),
        "claim": CHECKS[name].claim,
        "evidence": CHECKS[name].evidence,
        "scope": result.data.get("scope"),
        "cases": int(result.cases),
        "refused": result.refused,
        "inconclusive": result.inconclusive,
        "error": float(result.error) if math.isfinite(result.error) else None,
        "limit": float(result.limit) if math.isfinite(result.limit) else None,
        "failure": result.failure or None,
        "command": run.command(name),
    }
