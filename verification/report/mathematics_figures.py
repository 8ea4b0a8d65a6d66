"""The figures of the report's sections on the mathematics, drawn from `CheckResult.data`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from regcov.verification.report.page import COLOURS, new_figure

FLOOR = 1e-16  # where an error of zero is drawn


def taylor_figure(steps: Sequence[float], curves: Sequence[dict[str, Any]]) -> Figure:
    drawing = new_figure(9, 3.6)
    forms = list(dict.fromkeys(curve["form"] for curve in curves))
    panels = drawing.subplots(1, len(forms), sharey=True, squeeze=False)[0]
    for axes, form in zip(panels, forms, strict=True):
        for order, style in ((1, ":"), (2, "--")):
            axes.loglog(steps, np.power(steps, order), f"k{style}", lw=1, label=f"order {order}")
        for field, colour in zip(("real", "complex"), COLOURS, strict=False):
            sizes = [one["sizes"] for one in curves if (one["form"], one["field"]) == (form, field)]
            lines = axes.loglog(steps, np.transpose(sizes), ".-", color=colour, lw=1, alpha=0.7)
            lines[0].set_label(field)
        axes.set(title=form, xlabel="step t", xticks=steps)
    panels[0].set_ylabel("Taylor remainder of H")
    panels[0].legend()
    return drawing


def respace_figure(data: dict[str, Any]) -> Figure:
    drawing = new_figure(10, 4.6)
    curves, grid = drawing.subplots(1, 2, width_ratios=(3, 2))
    _draw_parts(curves, data)
    _draw_map(grid, data["clusters"])
    drawing.legend(loc="outside lower center", ncols=8, fontsize="small", frameon=False)
    return drawing


def _draw_parts(axes: Axes, data: dict[str, Any]) -> None:
    identities = [one for one in data["clusters"] if one["d"] == one["size"] in (2, 4, 8, 16)]
    for cluster, colour in zip(identities, COLOURS, strict=False):
        axes.loglog(data["fine"], cluster["total"], color=colour, label=f"d = {cluster['d']}")
        axes.loglog(data["coarse"], cluster["bias"], ":", color=colour, lw=1)
        axes.loglog(data["coarse"], cluster["model"], "--", color=colour, lw=1)
        axes.loglog(data["coarse"], cluster["rounding"], "o", color=colour, ms=3)
    for style, label in ((":", "bias"), ("o", "rounding"), ("--", "rounding's model")):
        axes.plot([], [], style, color="grey", lw=1, ms=3, label=label)
    integral = max(FLOOR, *(one["integral"] for one in data["clusters"]))
    axes.axhline(integral, color="black", label="the integral, at worst")
    axes.set(xlabel="Respace's ε", ylabel="relative error", ylim=(FLOOR / 10, 1e3))
    axes.set_title("The closed form at the identity")


def _draw_map(axes: Axes, clusters: Sequence[dict[str, Any]]) -> None:
    sizes = sorted({one["d"] for one in clusters})
    grid = np.full((len(sizes), len(sizes)), np.nan)
    for one in clusters:
        row, column = sizes.index(one["size"]), sizes.index(one["d"])
        grid[row, column] = value = digits(one["best"])
        colour = "white" if value < 4.5 else "black"
        axes.text(column, row, f"{value:.1f}", ha="center", va="center", color=colour)
    axes.imshow(grid, origin="lower", vmin=0, vmax=8, cmap="viridis")
    axes.set_xticks(range(len(sizes)), map(str, sizes))
    axes.set_yticks(range(len(sizes)), map(str, sizes))
    axes.set(xlabel="dimension d", ylabel="cluster size m", title="Digits at the best ε")


def digits(error: float) -> float:
    return max(0.0, -float(np.log10(max(error, FLOOR))))
