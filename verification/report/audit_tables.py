"""An audit's digits as tables: by class of input, or by the sizes that were asked for."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import median
from typing import Any

from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.trial import Trial
from regcov.verification.oracle.verdict import MOST_DIGITS
from regcov.verification.strategies.classes import ORDINARY

GRID_LEGEND = (
    "Each cell has the fewest correct digits, and in brackets those of the whitened error.\n"
    "Fewer digits than asked still pass where rounding the input alone costs about as many."
)


def digits(error: float | None) -> float:
    """Rounded down to a tenth."""
    return math.floor(10 * max(0.0, -math.log10(min(max(error or 0, 10.0**-MOST_DIGITS), 1)))) / 10


def worst_digits(trials: Sequence[Trial]) -> float:
    return digits(max(trial.error for trial in trials))


def classes(audit: Audit) -> list[dict[str, Any]]:
    """A row for each class of input and field."""
    groups = defaultdict(list)
    for trial in audit.trials + audit.hard:
        groups[trial.vector.kind, trial.case.field].append(trial)
    return [
        {
            "class": kind,
            "field": field,
            "cases": len(trials := groups[kind, field]),
            "failed": sum(trial.verdict.failed for trial in trials),
            "worst_digits": worst_digits(trials),
            "median_digits": digits(median(trial.error for trial in trials)),
        }
        for kind, field in sorted(
            groups, key=lambda key: (key[0] != ORDINARY, key[0], key[1] != "real")
        )
    ]


def grid(audit: Audit) -> list[list[str]]:
    """A header, and a row for each d and N, with a column for each jammer power and condition."""
    cells: dict[tuple[str, str], dict[str, list[Trial]]] = defaultdict(lambda: defaultdict(list))
    for trial in audit.everything:
        if scene := trial.asked.scene:
            power = "" if scene.jammer_db is None else f"{scene.jammer_db:g} dB "
            condition = f"condition {scene.condition:g}" if scene.condition else ""
            column = f"{power}{condition}".strip() or "digits"
            cells[str(scene.d), str(scene.n or "-")][column].append(trial)
    header = ["d", "N", *next(iter(cells.values()))]
    return [header, *([*key, *map(_cell, row.values())] for key, row in cells.items())]


def _cell(trials: Sequence[Trial]) -> str:
    tried = [one for one in trials if not one.skipped]
    judged = [one for one in tried if not one.verdict.inconclusive]
    if not judged:
        return "inconclusive" if tried else "skipped"
    whitened = [one.verdict.whitened_error for one in judged]
    text = f"{worst_digits(judged):.1f}"
    text += f" ({digits(max(filter(None, whitened))):.1f})" if any(whitened) else ""
    if any(one.verdict.failed for one in judged):
        return f"{text} FAIL"
    return text if len(judged) == len(tried) else f"{text}, {len(tried) - len(judged)} inconclusive"
