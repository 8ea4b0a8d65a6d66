"""A run of `regcov verify` as one HTML page."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from regcov.arguments import FIELDS
from regcov.text import counted
from regcov.verification.checks.compiled import remark
from regcov.verification.checks.harness.check import CheckResult
from regcov.verification.checks.harness.generated import REASONS
from regcov.verification.checks.suite import CHECKS, Run
from regcov.verification.oracle.error import U
from regcov.verification.oracle.verdict import FACTOR, FLOOR
from regcov.verification.report import page
from regcov.verification.report.mathematics_sections import sections
from regcov.verification.report.verify_text import HEADER, failure, figures, verdict

Variants = dict[str, CheckResult]  # one function's accuracy checks, by field and whether partial
VARIANTS = [f"{field}{kind}" for kind in ("", "/partial", "/paths") for field in FIELDS]
COLOURS = dict(zip(VARIANTS, page.COLOURS, strict=False))
LOWEST = 1e-18  # where an error of zero is drawn


def as_page(run: Run) -> str:
    functions: dict[str, Variants] = defaultdict(dict)
    for name, result in run.results.items():
        if name.startswith("accuracy/") and result.data:
            _, function, variant = name.split("/", 2)
            functions[function][variant] = result
    parts: list[str] = [page.banner(not run.failed, run.summary())]
    parts += [page.section(f"Failed: {name}", page.code(failure(run, name))) for name in run.failed]
    if left_out := len(CHECKS) - len(run.results):
        parts.append(page.paragraph(f"This run left out {counted(left_out, 'check')}."))
    if kernel := remark(run.total("kernel")):
        parts.append(page.paragraph(kernel))
    if functions:
        parts += [_errors(functions), _envelopes(functions)]
    if run.generated_cases:
        parts.append(_coverage(run))
    return page.page("regcov verify", [*parts, *sections(run.results), _checks(run), _origin(run)])


def _errors(functions: dict[str, Variants]) -> str:
    rows = []
    for function, variants in functions.items():
        errors = np.concatenate([result.data["errors"] for result in variants.values()])
        sizes = [None] * 3
        if len(errors):
            sizes = [np.median(errors), np.hypot.reduce(errors) / len(errors) ** 0.5, errors.max()]
        passed = all(result.passed for result in variants.values())
        rows.append([function, len(errors), *sizes, page.badge(passed)])
    header = ["function", "cases", "median", "RMS", "peak", "verdict"]
    return page.section(
        "Error of regcov.fast, by function",
        "Relative error against the reference, over the cases whose answer was judged. A large "
        "peak passes only on a problem so ill-conditioned that one rounding of the input moves "
        "the exact answer nearly as far. Such peaks also dominate the RMS.",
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
    for variant, result in variants.items():
        pairs = zip(result.data["sensitivities"], result.data["errors"], strict=True)
        points = np.array([pair for pair in pairs if pair[0] is not None]).reshape(-1, 2)
        x, y = np.clip(points[:, 0] / U, 0.1, 1e14), np.clip(points[:, 1], LOWEST, 1)
        axes.scatter(x, y, s=11, color=COLOURS[variant], alpha=0.7, lw=0, clip_on=False)
    axes.set(xscale="log", yscale="log", xlim=(0.1, 1e14), ylim=(LOWEST, 1))
    axes.set(xticks=[1, 1e4, 1e8, 1e12], yticks=[1e-16, 1e-12, 1e-8, 1e-4, 1])
    axes.minorticks_off()
    axes.set_title(function, fontsize=10)


def _coverage(run: Run) -> str:
    total = run.generated_cases
    drawn = [[label, n, f"{n / total:.1%}"] for label, n in run.total("drawn").items()]
    reasons = [[REASONS[k], n, f"{n / total:.1%}"] for k, n in run.total("inconclusive").items()]
    return page.section(
        "What was drawn",
        f"The checks drew {counted(total, 'case')}. A case may be in several classes.",
        page.table(["hard class", "cases", "share"], drawn),
        "An inconclusive case neither passes nor fails. A check fails unless they are rare.",
        page.table(["inconclusive because", "cases", "share"], reasons),
    )


def _checks(run: Run) -> str:
    rows = [
        [name, CHECKS[name].claim, *figures(name, one), page.badge(one.passed, verdict(name, one))]
        for name, one in run.results.items()
    ]
    return page.section(
        "Every check",
        "The cases are those whose answer was judged; right refusals and inconclusive cases come "
        "on top. The error and the limit are those of the case that came closest to failing.",
        "“Proved” means that SymPy reduced each expression to exactly zero, with symbols for the "
        "eigenvalues and entries. That is a statement about the formulas, and not about the code.",
        page.table([HEADER[0], "claim", *HEADER[1:]], rows),
    )


def _origin(run: Run) -> str:
    only = run.results if len(run.results) < len(CHECKS) else ()
    return page.section(
        "Versions and seed",
        f"The seed was {run.settings.seed}. This command repeats the run:",
        page.code(run.command(*only)),
        page.table(["package", "version"], page.versions().items()),
    )
