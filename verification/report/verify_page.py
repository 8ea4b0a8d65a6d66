"""A run of `regcov verify` as one HTML page."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from regcov.arguments import FIELDS
from regcov.verification.checks.check import Outcome
from regcov.verification.checks.mathematics.sections import sections
from regcov.verification.checks.suite import CHECKS, Run
from regcov.verification.oracle.error import U
from regcov.verification.oracle.verdict import FACTOR, FLOOR, INCONCLUSIVE
from regcov.verification.report import page
from regcov.verification.report.verify_text import failure

Variants = dict[str, Outcome]  # one function's cross-checks, by field and whether partial
VARIANTS = [f"{field}{kind}" for kind in ("", "/partial", "/paths") for field in FIELDS]
COLOURS = dict(zip(VARIANTS, page.COLOURS, strict=False))
LOWEST = 1e-18  # where an error of zero is drawn


def as_page(run: Run) -> str:
    functions: dict[str, Variants] = defaultdict(dict)
    for name, outcome in run.outcomes.items():
        if name.startswith("accuracy/") and outcome.data:
            _, function, variant = name.split("/", 2)
            functions[function][variant] = outcome
    parts: list[str] = [page.banner(not run.failed, run.summary()), *_failures(run)]
    if len(run.outcomes) < len(CHECKS):
        parts.append(page.paragraph(f"This run left out {len(CHECKS) - len(run.outcomes)} checks."))
    if functions:
        parts += [_errors(functions), _envelopes(functions)]
    if run.generated_cases:
        parts.append(_coverage(run))
    return page.page("regcov verify", [*parts, *sections(run.outcomes), _checks(run), _origin(run)])


def _failures(run: Run) -> Iterator[str]:
    for name in run.failed:
        yield page.section(f"Failed: {name}", page.code(failure(run, name)))


def _errors(functions: dict[str, Variants]) -> str:
    rows = []
    for function, variants in functions.items():
        errors = np.concatenate([outcome.data["errors"] for outcome in variants.values()])
        sizes = [None] * 3
        if len(errors):
            sizes = [np.median(errors), np.hypot.reduce(errors) / len(errors) ** 0.5, errors.max()]
        nearest = max(outcome.error / outcome.limit for outcome in variants.values())
        passed = all(outcome.passed for outcome in variants.values())
        rows.append([function, len(errors), *sizes, f"{nearest:.2g}", page.badge(passed)])
    header = ["function", "cases", "median", "RMS", "peak", "largest error / limit", "verdict"]
    return page.section(
        "Error of regcov.fast, by function",
        "Relative error against the reference, over the cases that have an answer and were not "
        "excused. A large peak passes only on a problem so ill-conditioned that one rounding of "
        "the input moves the exact answer nearly as far. Such peaks also dominate the RMS.",
        page.table(header, rows),
    )


def _envelopes(functions: dict[str, Variants]) -> str:
    columns = min(3, len(functions))
    rows = -(-len(functions) // columns)
    drawing = page.new_figure(3.2 * max(2, columns), 2.5 * rows + 1)
    for place, (function, variants) in enumerate(functions.items(), 1):
        _envelope(drawing.add_subplot(rows, columns, place), function, variants)
    keys = [Patch(color=colour, label=variant) for variant, colour in COLOURS.items()]
    drawing.legend(handles=keys, loc="outside upper center", ncols=3, frameon=False)
    drawing.supxlabel("condition of the problem: sensitivity / u")
    drawing.supylabel("relative error")
    caption = (
        "Each point is a case whose sensitivity was measured: all with an error near 1e-13 or "
        "above, and a share of the rest. The shaded region is allowed. For the closed form, the "
        "condition is that of its error model. Points beyond an axis are drawn on its edge."
    )
    return page.section("Error against condition", page.figure(drawing, caption))


def _envelope(axes: Axes, function: str, variants: Variants) -> None:
    condition = np.geomspace(0.1, 1e14, 200)
    limit = np.maximum(FLOOR, FACTOR * U * condition)
    axes.fill_between(condition, LOWEST, limit, facecolor="#eef1f4", edgecolor="none")
    axes.plot(condition, limit, color="#50565e", linewidth=1)
    for variant, outcome in variants.items():
        pairs = zip(outcome.data["sensitivities"], outcome.data["errors"], strict=True)
        points = np.array([pair for pair in pairs if pair[0] is not None]).reshape(-1, 2)
        x, y = np.clip(points[:, 0] / U, 0.1, 1e14), np.clip(points[:, 1], LOWEST, 1)
        axes.scatter(x, y, s=11, color=COLOURS[variant], alpha=0.7, lw=0, clip_on=False)
    axes.set(xscale="log", yscale="log", xlim=(0.1, 1e14), ylim=(LOWEST, 1))
    axes.set(xticks=[1, 1e4, 1e8, 1e12], yticks=[1e-16, 1e-12, 1e-8, 1e-4, 1])
    axes.minorticks_off()
    axes.set_title(function, fontsize=10)


def _coverage(run: Run) -> str:
    total, excused = run.generated_cases, run.total("excused")
    drawn = [[label, count, f"{count / total:.1%}"] for label, count in run.total("drawn").items()]
    excuses = [[why, excused[k], f"{excused[k] / total:.1%}"] for k, why in INCONCLUSIVE.items()]
    return page.section(
        "What was drawn",
        f"The cross-checks and properties drew {total} cases. A case may be in several classes.",
        page.table(["hard class", "cases", "share"], drawn),
        "An excused case passes without showing much. A check fails unless they are rare.",
        page.table(["excused because", "cases", "share"], excuses),
    )


def _checks(run: Run) -> str:
    rows = []
    for name, outcome in run.outcomes.items():
        check = CHECKS[name]
        sizes = [None, None] if check.evidence == "proof" else [outcome.error, outcome.limit]
        verdict = page.badge(outcome.passed)
        rows.append([name, check.claim, check.evidence, outcome.cases, *sizes, verdict])
    return page.section(
        "Every check",
        "The error and the limit are those of the case that came closest to failing.",
        page.table(["check", "claim", "evidence", "cases", "error", "limit", "verdict"], rows),
    )


def _origin(run: Run) -> str:
    only = run.outcomes if len(run.outcomes) < len(CHECKS) else ()
    return page.section(
        "Versions and seed",
        f"The seed was {run.settings.seed}. This command repeats the run:",
        page.code(run.command(*only)),
        page.table(["package", "version"], page.versions().items()),
    )
