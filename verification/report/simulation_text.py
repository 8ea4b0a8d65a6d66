"""A study as text, and as JSON."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from regcov.text import columns
from regcov.verification.models.algebra import Array
from regcov.verification.simulation.claims import judge_claims
from regcov.verification.simulation.scene import STREAMS, Scene
from regcov.verification.simulation.scoring import standard_error
from regcov.verification.simulation.study import Performance, Study

FORMAT_VERSION = 1
VERDICTS = {True: "holds", False: "does not hold", None: "undecided"}


def describe_noise(scene: Scene) -> str:
    shape = scene.clutter_shape
    text = "Gaussian noise" if shape is None else f"K-distributed clutter of shape {shape:g}"
    text = f"{text}, correlation {scene.correlation:g}" if scene.correlation else f"white {text}"
    if scene.contamination:
        share, power = 100 * scene.contamination, scene.interference_db
        text += f"; {power:g} dB of interference in {share:g}% of the training samples"
    return text


def as_text(study: Study) -> str:
    scene = study.scene
    parts = [
        f"d = {scene.dimension}, N = {scene.samples}, p = {scene.p:g}, false alarm rate "
        f"{scene.false_alarm_rate:g}, {STREAMS} streams of {scene.steps} estimates, "
        f"seed {scene.seed}\nScene: {describe_noise(scene)}\n"
        "Tyler goes with NMF, SCM with MF, and cg, for which the paper names none, with MF."
    ]
    title = "SINR in dB for a detection rate of 1/2, ± one standard error"
    if scene.is_clean:
        parts.append(_table(title, study, lambda row: _decibels(row.sinr_db)))
    else:
        kept = "thresholds learned in clean white Gaussian noise"
        parts += [
            _table(f"{title},\nwith {kept}", study, lambda row: _decibels(row.sinr_db)),
            _table("False alarm rate with those thresholds", study, _rate),
            _table(
                "SINR with thresholds learned in this scene, which restore the false alarm rate",
                study,
                lambda row: _decibels(row.retuned_sinr_db),
            ),
        ]
    for claim in judge_claims(study):
        detail = f"Criterion: {claim.criterion}. Result: {claim.evidence}."
        lines = textwrap.fill(detail, 96, initial_indent="  ", subsequent_indent="  ")
        parts.append(f"{claim.statement}: {VERDICTS[claim.holds]}.\n{lines}")
    return "\n\n".join(parts)


def _table(title: str, study: Study, cell: Callable[[Performance], str]) -> str:
    lines = study.lines()
    rows = [["", *(method.setting for method in lines["Tyler"]), "known Σ"]]
    for name, methods in lines.items():
        results = [study.rows[method] for method in methods] + [study.limits[methods[0].detector]]
        rows.append([name, *map(cell, results)])
    return f"{title}\n{columns(rows, '<>')}"


def _decibels(measure: Array) -> str:
    error = standard_error(measure)
    if math.isnan(measure[0]):
        return "none"  # false alarms alone fire the detector half the time
    if math.isnan(error):
        return f"{measure[0]:.2f} ± ?"  # as they do in some resamples
    return f"{measure[0]:.2f}" + (f" ± {error:.2f}" if error > 1e-9 else "")


def _rate(row: Performance) -> str:
    rate = row.false_alarm_rate[0]
    if rate < 1e-99:
        return "< 1e-99"
    share = standard_error(row.false_alarm_rate) / rate
    if share > 1:
        return f"about {rate:.0e}"
    return f"{rate:.1e}" + (f" ± {share:.0%}" if share > 1e-9 else "")


def as_json(study: Study) -> dict[str, Any]:
    """A row has the measures of `Performance`, and `limits` has them for a known covariance.

    An SINR is null where false alarms alone fire the detector half of the time.
    """
    return {
        "format_version": FORMAT_VERSION,
        "scene": asdict(study.scene),
        "rows": [
            asdict(method) | {"detector": method.detector} | _measures(row)
            for method, row in study.rows.items()
        ],
        "limits": [{"detector": name} | _measures(row) for name, row in study.limits.items()],
        "claims": [asdict(claim) for claim in judge_claims(study)],
    }


def _measures(row: Performance) -> dict[str, float | None]:
    values = {"sinr_db": row.sinr_db[0], "standard_error": standard_error(row.sinr_db)}
    for name in ("false_alarm_rate", "clean_sinr_db", "retuned_sinr_db"):
        measure = getattr(row, name)
        values |= {name: measure[0], f"{name}_standard_error": standard_error(measure)}
    values["threshold"] = row.threshold
    return {key: float(value) if math.isfinite(value) else None for key, value in values.items()}
