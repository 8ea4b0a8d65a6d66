"""An audit as one HTML page, for a reviewer who did not run it."""

import math
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from regcov.verification.auditing.baseline import Changes
from regcov.verification.auditing.result import Audit
from regcov.verification.auditing.trial import Trial
from regcov.verification.report import audit_text as text
from regcov.verification.report import page
from regcov.verification.report.audit_causes import evidence, remedy
from regcov.verification.report.audit_identity import facts, readable
from regcov.verification.report.audit_notes import remarks
from regcov.verification.report.audit_tables import GRID_LEGEND, classes, digits, grid
from regcov.verification.strategies.classes import MEANINGS

MOST_ROWS, MOST_POINTS = 200, 3000
ERRORS = (
    "The error is the distance from the exact answer R, in the Frobenius norm, as a share of R "
    "once every channel is scaled to unit power. An error of 1e-6 is 6 correct digits.",
    "The whitened error e is the largest relative error of the power in any direction, so it also "
    "sees the weak directions that a detector uses under a jammer.",
)


def as_page(audit: Audit, origin: Mapping[str, str], changes: Changes | None = None) -> str:
    """`origin` says what was audited: the command, the keywords, and a hash of the code."""
    verdict = text.summary(audit)
    parts = [page.banner(audit.passed, verdict)]
    opening = dict.fromkeys([*text.opening(audit), *([text.scope(audit)] if audit.trials else [])])
    parts += map(page.paragraph, [*(one for one in opening if one != verdict), *_sinr(audit)])
    parts += map(page.paragraph, remarks(audit))
    if changes:
        parts.append(
            page.section("Against the baseline", page.code(text.against_baseline(changes)))
        )
    if text.findings(audit) or text.no_diagnosis(audit):
        parts.append(_diagnoses(audit))
    parts.append(_what_was_audited(audit, origin))
    if audit.trials:
        parts.append(_digits(audit))
    if profile := audit.profile:
        defects = [[one.code, text.defect_text(one)] for one in profile.defects]
        table = page.table(["defect", "evidence and remedy"], defects) if defects else "No defect."
        parts.append(page.section("Profile", facts(profile), table))
    parts += [page.section(key, page.code(case)) for key, case in text.shown_cases(audit).items()]
    if failed := [trial for trial in audit.trials + audit.hard if trial.verdict.failed]:
        parts.append(_failures(audit, failed))
    return page.page(f"regcov audit {audit.function or ''}".strip(), parts)


def _what_was_audited(audit: Audit, origin: Mapping[str, str]) -> page.Html:
    versions = ", ".join(f"{name} {version}" for name, version in page.versions().items())
    own = {
        "format": f"{audit.plan.dtype}, returning the {audit.plan.returns}",
        "versions": versions,
        "date": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
    }
    rows = [[key, readable(value)] for key, value in {**origin, **own}.items()]
    return page.section("What was audited", page.table(["item", "value"], rows))


def _sinr(audit: Audit) -> Iterator[str]:
    """By Kantorovich's inequality, a beamformer keeps at least 1 − e² of its SINR."""
    errors = [one.verdict.whitened_error for one in audit.trials if one.case.facts.is_estimator]
    if errors and (worst := max(math.inf if e is None else e for e in errors)) < 1:
        loss = -10 * math.log1p(-(worst**2)) / math.log(10)
        yield (
            f"The worst whitened error is {worst:.1e}. So in the cases of the verdict, a "
            f"beamformer built on its answer loses at most {1.05 * loss:.2g} dB of SINR against "
            "one built on the exact answer, in noise of that covariance."
        )
    elif errors:
        yield (
            "An answer is missing or has a whitened error of 1 or more, so no bound in dB holds "
            "for the SINR lost."
        )


def _diagnoses(audit: Audit) -> page.Html:
    rows = [[one.code, evidence(one), remedy(one, audit)] for one in text.findings(audit)]
    table = [page.table(["fault", "evidence", "how to mend it"], rows)] if rows else []
    title = "Why it breaks" if audit.passed else "Diagnosis"
    return page.section(title, *table, *filter(None, [text.no_diagnosis(audit)]))


def _digits(audit: Audit) -> page.Html:
    rule, is_estimator = audit.plan.rule, audit.trials[0].case.facts.is_estimator
    passes = (
        f"A case passes with {audit.plan.min_digits:g} correct digits, or with an error within 100 "
        "times what one rounding of its input would cause."
    )
    if is_estimator:
        passes += (
            f" Its whitened error must also be below {rule.whitened_floor:.1g}, or within 10 times "
            "what one rounding would cause."
        )
    passes += " The verdict is on the ordinary cases alone." if audit.hard else ""
    if audit.plan.sizes.settings:
        header, *rows = grid(audit)
        tables = [page.table(header, rows), GRID_LEGEND]
    else:
        table = classes(audit)
        header = [*(key.replace("_", " ") for key in table[0]), "verdict", "the input"]
        marks = [[page.badge(not row["failed"]), MEANINGS[row["class"]]] for row in table]
        cells = [[*map(str, row.values()), *mark] for row, mark in zip(table, marks, strict=True)]
        tables = [page.table(header, cells)]
    definitions = ERRORS if is_estimator else ["The error is relative to the exact answer."]
    return page.section("Digits reached", *definitions, passes, _plot(audit), *tables)


def _plot(audit: Audit) -> page.Html:
    shown = [one for one in audit.tried if one.verdict.failed or one.error < math.inf]
    trials = shown[:: math.ceil(len(shown) / MOST_POINTS)]
    trials += audit.failed[:MOST_POINTS] if len(trials) < len(shown) else []
    roundoff, is_estimator = audit.plan.rule.roundoff, trials[0].case.facts.is_estimator
    axes_of: dict[str, Callable[[Trial], float | None]] = {}
    if audit.plan.sizes.jammer_db:
        axes_of["jammer power, dB"] = lambda one: getattr(one.asked.scene, "jammer_db", None)
    if audit.plan.sizes.condition or not axes_of:
        axes_of["condition number"] = _condition
    axes_of["channels, d"] = lambda one: one.case.dimension
    measures: dict[str, Callable[[Any], tuple[float | None, float | None]]] = {
        "correct digits": lambda one: (one.error, max(one.sensitivity or 0, roundoff)),
        "whitened digits": lambda one: (one.whitened_error, one.whitened_sensitivity),
    }
    labels = list(measures)[audit.plan.returns == "whitener" : 1 + is_estimator]
    drawing = page.new_figure(9, 0.8 + 2.5 * len(labels))
    panels = drawing.subplots(len(labels), len(axes_of), sharey=True, sharex="col", squeeze=False)
    for row, label in zip(panels, labels, strict=True):
        for axes, (name, place) in zip(row, axes_of.items(), strict=True):
            axes.set_xscale("log" if place is _condition else "linear")
            _draw(axes, [(place(t), t.verdict, *measures[label](t.verdict)) for t in trials])
            axes.set(xlabel=name, ylabel=label, ylim=(-0.4, digits(roundoff) + 1))
            axes.label_outer()
    handles = {
        h.get_label(): h for axes in panels.flat for h in axes.get_legend_handles_labels()[0]
    }
    drawing.legend(handles=[*handles.values()], loc="outside upper right", ncols=4, frameon=False)
    return page.figure(
        drawing,
        f"Each point is a case, and a failure without an answer is drawn at 0 digits. The grey "
        f"marks are the digits that one rounding in {audit.plan.dtype} leaves. No code can do "
        "much better.",
    )


def _draw(axes: Any, points: list[tuple[Any, Any, float | None, float | None]]) -> None:
    points = [one for one in points if one[0] is not None]
    limits = [(x, digits(size)) for x, _, _, size in points if size]
    if limits:
        style = {"color": "#8a919a", "marker": "_", "s": 160, "linewidths": 1}
        axes.scatter(*zip(*limits, strict=True), label="the format's limit", **style)
    styles = {"pass": "o", "fail": "x", "inconclusive": "^"}
    for (status, marker), colour in zip(styles.items(), page.COLOURS, strict=False):
        own = [(x, 0 if e is None else digits(e)) for x, v, e, _ in points if v.status == status]
        if own:
            axes.scatter(*zip(*own, strict=True), s=16, color=colour, marker=marker, label=status)
    places = {one[0] for one in points}
    if len(places) <= 8 and axes.get_xscale() == "linear":
        axes.set_xticks(sorted(places))
    axes.grid(color="#e3e6ea")
    axes.set_axisbelow(True)


def _condition(trial: Trial) -> float | None:
    """The one that was asked for, or else that of the input, with its channels on one scale."""
    if trial.asked.scene and trial.asked.scene.condition:
        return trial.asked.scene.condition
    array = next(iter(trial.case.arrays.values()))
    if trial.case.facts.is_estimator:
        array = array.T @ array.conj() if trial.reading is None else trial.reading.answer
    with np.errstate(all="ignore"):
        if array.ndim == 1:
            size = array.max() / array.min()
        else:
            units = np.sqrt(abs(array.diagonal()))
            size = np.linalg.cond(np.nan_to_num(array / np.outer(units, units)))
    return float(size) if size < 1e17 else None


def _failures(audit: Audit, failed: list[Trial]) -> page.Html:
    rows = [
        [one.asked.id, ", ".join(audit.causes([one])), text.outcome(one)]
        for one in failed[:MOST_ROWS]
    ]
    more = [f"{len(failed) - MOST_ROWS:,} more are not shown."] if len(failed) > MOST_ROWS else []
    return page.section(
        "Every failure", page.table(["case", "cause", "what is wrong"], rows), *more
    )
