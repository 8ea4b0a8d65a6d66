"""The paper's three figures, and for a harder scene one of what each estimator loses."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from regcov.verification.models.algebra import Array
from regcov.verification.report.page import COLOURS, new_figure
from regcov.verification.report.simulation_text import describe_noise
from regcov.verification.simulation.scene import DETECTORS, Method, Scene
from regcov.verification.simulation.scoring import Curve
from regcov.verification.simulation.study import Performance, Study

BAND = (2.5, 97.5)  # percentiles of the resamples
LOWEST_RATE = 1e-6  # shown, as a share of the false alarm rate that was asked for


def figure_names(scene: Scene) -> list[str]:
    return [*DETECTORS] + ([] if scene.is_clean else ["losses"])


def draw(study: Study, name: str) -> Figure:
    return _losses(study) if name == "losses" else _detection(study, name)


def _colour(study: Study, method: Method) -> str:
    return COLOURS[study.lines()[method.name].index(method) % (len(COLOURS) - 1)]


def _detection(study: Study, estimator: str) -> Figure:
    figure, scene = new_figure(8, 4.6), study.scene
    axes = figure.subplots()
    rows = {method: row for method, row in study.rows.items() if method.estimator == estimator}
    limit = study.limits[DETECTORS[estimator]]
    for method, row in rows.items():
        label = method.setting if method.p == 1 else None
        _curve(axes, row.curve, _colour(study, method), "-" if method.p == 1 else "--", label)
    _curve(axes, limit.curve, "black", ":", "known covariance")
    handles = axes.get_legend_handles_labels()[0]
    if scene.p < 1:
        handles.append(Line2D([], [], color="grey", ls="--", label=f"partial, p = {scene.p:g}"))
    axes.legend(handles=handles, loc="lower right", title="shaded: 95% confidence")
    middles = np.array([row.sinr_db[0] for row in (limit, *rows.values())])
    if np.isfinite(middles).any():
        axes.set_xlim(np.nanmin(middles) - 9, np.nanmax(middles) + 11)
    axes.set(xlabel="SINR (dB)", ylabel="detection rate", ylim=(0, 1))
    axes.grid(alpha=0.3)
    first = next(iter(rows))
    rate = f"false alarm rate {scene.false_alarm_rate:g}{'' if scene.is_clean else ' when clean'}"
    axes.set_title(
        f"{first.name} with {first.detector.upper()}: d = {scene.dimension}, N = {scene.samples}, "
        f"{rate}\n" + describe_noise(scene).replace("; ", "\n"),
        fontsize=10,
    )
    return figure


def _curve(axes: Axes, curve: Curve, colour: str, style: str, label: str | None) -> None:
    low, high = np.percentile(curve.rates[1:], BAND, axis=0)
    axes.fill_between(curve.sinr_db, low, high, color=colour, alpha=0.3, linewidth=0)
    axes.plot(curve.sinr_db, curve.rates[0], style, color=colour, linewidth=1.1, label=label)


def _losses(study: Study) -> Figure:
    figure, asked = new_figure(11, 4.6), study.scene.false_alarm_rate
    kept, alarms, retuned = figure.subplots(1, 3, sharey=True)
    _dots(kept, study, lambda row: row.sinr_db - row.clean_sinr_db, 0)
    kept.set(title="Detection, clean thresholds", xlabel="more SINR needed (dB)")
    floor = asked * LOWEST_RATE
    _dots(alarms, study, lambda row: np.maximum(row.false_alarm_rate, floor), asked)
    clipped = any(row.false_alarm_rate[0] < floor for row in study.rows.values())
    label = "false alarm rate" + (f" (drawn at {floor:.0e} if lower)" if clipped else "")
    alarms.set(title="False alarms, clean thresholds", xlabel=label, xscale="log")
    left, right = alarms.get_xlim()
    alarms.set_xlim(min(left, asked / 10), max(right, asked * 10))
    _dots(retuned, study, lambda row: row.retuned_sinr_db - row.clean_sinr_db, 0)
    retuned.set(title="Detection, thresholds learned anew", xlabel="more SINR needed (dB)")
    kept.set_yticks(range(len(study.lines())), list(study.lines()))
    kept.invert_yaxis()
    figure.legend(*kept.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.suptitle(
        f"Loss against the clean scene, with 95% intervals\n{describe_noise(study.scene)}",
        fontsize=11,
    )
    return figure


def _dots(axes: Axes, study: Study, measure: Callable[[Performance], Array], clean: float) -> None:
    axes.axvline(clean, color="black", linewidth=0.8)
    for line, methods in enumerate(study.lines().values()):
        for method, offset in zip(methods, np.linspace(-0.24, 0.24, len(methods)), strict=True):
            values, colour = measure(study.rows[method]), _colour(study, method)
            label = method.setting if line == 0 else None
            axes.plot(np.percentile(values[1:], BAND), [line + offset] * 2, color=colour)
            axes.plot(values[0], line + offset, "o", color=colour, markersize=4, label=label)
    axes.grid(axis="x", alpha=0.3)
