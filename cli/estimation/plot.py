"""A picture of an estimate: the matrix, its spectrum, and each sample's distance."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from regcov.cli.estimation.outcome import Outcome
from regcov.cli.files.table import Array
from regcov.text import printable
from regcov.verification.report.page import COLOURS, new_figure

MOST_NAMES = 24
BLUE, RED = COLOURS[:2]


def encode_plot(suffix: str, outcome: Outcome) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        draw(outcome).savefig(buffer := io.BytesIO(), format=suffix[1:].lower(), dpi=130)
    return buffer.getvalue()


def draw(outcome: Outcome) -> Figure:
    problem, estimate = outcome.problem, outcome.estimate
    matrix, whitener = (
        np.array(part.tolist(), dtype=complex) for part in (estimate.matrix, estimate.whitener)
    )
    figure = new_figure(10, 8)
    axes = figure.subplot_mosaic("ms;dd", height_ratios=[3, 2])
    args = problem.case.args
    figure.suptitle(f"{problem.case.function}, α = {args['alpha']:.4g}, p = {args['p']:.4g}")
    _matrix(axes["m"], matrix, problem.table.names)
    _spectrum(axes["s"], matrix, whitener)
    numbers = np.flatnonzero(problem.table.spread(problem.used)) + 1
    distances = np.linalg.norm(args["samples"] @ whitener.T, axis=1)
    _distances(axes["d"], numbers, distances, np.array(estimate.kept, dtype=bool))
    if "normalize" in args:  # Tyler's matrix is a shape, so the distances keep the data's units
        axes["d"].set_title(f"Each sample's distance, with R normalised by {args['normalize']}")
    return figure


def _matrix(axes: Axes, matrix: Array, names: list[str] | None) -> None:
    d, top = len(matrix), abs(matrix).max()
    extent = (0.5, d + 0.5, d + 0.5, 0.5)
    if matrix.imag.any():
        image = axes.imshow(abs(matrix), cmap="viridis", vmin=0, extent=extent)
    else:
        image = axes.imshow(matrix.real, cmap="RdBu_r", vmin=-top, vmax=top, extent=extent)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)
    axes.set_title("Matrix, in modulus" if matrix.imag.any() else "Matrix")
    shown = range(0, d, -(-d // MOST_NAMES))
    labels = [printable(names[k])[:20] if names else str(k + 1) for k in shown]
    ticks = [k + 1 for k in shown]
    axes.set_xticks(ticks, labels, parse_math=False, fontsize=8, rotation=90 if names else 0)
    axes.set_yticks(ticks, labels, parse_math=False, fontsize=8)


def _spectrum(axes: Axes, matrix: Array, whitener: Array) -> None:
    # Rounding hides the matrix's small eigenvalues, which are the whitener's large ones.
    large = np.linalg.svd(matrix, compute_uv=False)
    roots = np.linalg.svd(whitener, compute_uv=False)[::-1]
    rounded_away = large < 1e-10 * large[0]
    large[rounded_away] = np.maximum(roots[rounded_away], 1e-150) ** -2
    axes.semilogy(np.arange(1, len(large) + 1), large, "o-", color=BLUE, markersize=4)
    axes.set(title="Spectrum", xlabel="rank", ylabel="eigenvalue")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)


def _distances(axes: Axes, numbers: Array, distances: Array, kept: Any) -> None:
    many = len(kept) > 2000
    for chosen, label, marker, colour in ((kept, "kept", ".", BLUE), (~kept, "rejected", "x", RED)):
        if chosen.any():
            axes.plot(
                numbers[chosen],
                distances[chosen],
                marker,
                color=colour,
                markersize=2 if many else 6,
                rasterized=many,
                label=f"{label} ({chosen.sum():,})",
            )
    axes.set_yscale("log" if distances.min() > 0 else "linear")
    axes.set(title="Each sample's distance", xlabel="data row, from 1", ylabel="√(xᴴ R⁻¹ x)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.grid(alpha=0.3)
