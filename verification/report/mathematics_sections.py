"""The report's sections on the mathematics."""

from collections.abc import Iterator, Mapping

from regcov.verification.checks.harness.check import CheckResult
from regcov.verification.checks.suite import CHECKS
from regcov.verification.report import mathematics_figures as plots
from regcov.verification.report.page import badge, figure, section, subheading, table

Results = Mapping[str, CheckResult]


def sections(results: Results) -> Iterator[str]:
    """HTML for whichever of these checks ran. One that crashed has no figures, and is left out."""
    builders = {
        "clusters": _respace,
        "estimates": _inside_tyler,
        "curves": _taylor,
        "false_alarm": _monte_carlo,
        "printed": _misprints,
    }
    for key, build in builders.items():
        if own := {name: one for name, one in results.items() if key in one.data}:
            yield build(own)


def _respace(results: Results) -> str:
    data = results["respace/error-model"].data
    clusters = [
        (
            *(one[name] for name in ("d", "size", "best_eps")),
            *(_digits(one[name]) for name in ("best", "best_typed", "integral")),
        )
        for one in data["clusters"]
    ]
    noise = [(one["d"], _digits(one["median"]), _digits(one["worst"])) for one in data["noise"]]
    return section(
        "The closed form after Respace (numerical)",
        "The spectrum has m eigenvalues at 1, and the rest at 1/2, 1/4 and so on. An error is the "
        f"largest relative error of an eigenvalue, over {data['scales']} multiples of the "
        "spectrum. The estimators use the integral, so none of this affects them.",
        figure(
            plots.respace_figure(data),
            "A small ε lets rounding grow, and a large one biases the answer. "
            "What is left depends on the cluster's size far more than on d.",
        ),
        table(("d", "m", "best ε", "digits", "as the paper types it", "the integral"), clusters),
        subheading("With no cluster and no Respace"),
        f"Digits on the spectra of {data['scales']} sample covariances of 2d white samples.",
        table(("d", "median", "worst"), noise),
    )


def _inside_tyler(results: Results) -> str:
    data = results["respace/inside-tyler"].data
    rows = [
        (
            *(one[name] for name in ("format", "d", "n")),
            f"1/{1 / one['alpha']:g}",
            *map("{} / {}".format, map(_digits, one["median"]), map(_digits, one["worst"])),
            _digits(one["integral"]),
        )
        for one in sorted(data["estimates"], key=lambda one: one["format"], reverse=True)
    ]
    epsilons = [f"ε = {eps:g}" for eps in data["epsilons"]]
    return section(
        "The closed form inside reg_Tyler (numerical)",
        "The paper's listing runs on white complex samples, with I as the prior. Each cell has the "
        "finished estimate's digits in the whitened error: the median and the worst of "
        f"{data['draws']} draws. The last column is the median with anscm's integral.",
        table(("format", "d", "N", "α", *epsilons, "the integral"), rows),
    )


def _taylor(results: Results) -> str:
    curves = [curve for result in results.values() for curve in result.data["curves"]]
    orders: dict[str, list[float]] = {}
    for curve in curves:
        orders.setdefault(curve["form"], []).append(curve["order"])
    rows = [
        (form, len(seen), f"{min(seen):.6f}", f"{max(seen):.6f}") for form, seen in orders.items()
    ]
    return section(
        "The gradient identity (numerical)",
        "R⁻¹ takes a step t in a random Hermitian direction. What a gradient fails to predict of "
        "the change in H falls as t² if it is right, and only as t if it is wrong.",
        figure(
            plots.taylor_figure(next(iter(results.values())).data["steps"], curves),
            "Taylor remainders. The paper's form lacks −R/d, so it holds only while det R is held.",
        ),
        table(("gradient", "directions", "lowest order", "highest order"), rows),
    )


def _monte_carlo(results: Results) -> str:
    data = results["witness/monte-carlo"].data
    return section(
        "Monte Carlo (numerical)",
        f"Each mean is over {data['draws']:,} draws. The bars are empirical Bernstein bounds: the "
        f"chance that a right answer falls outside any of them is below {data['false_alarm']:g}. "
        "For a matrix, the size and the gap are those of the largest entry.",
        table(("function", "field", "d", "size", "gap", "error bar"), data["rows"]),
    )


def _misprints(results: Results) -> str:
    keys = ("example", "printed", "corrected")
    rows = [
        (CHECKS[name].claim, *(one.data[key] for key in keys), badge(one.passed))
        for name, one in results.items()
    ]
    return section(
        "The paper's misprints (numerical)",
        "A row passes if the corrected form agrees with both implementations, and the printed form "
        "is off by 1% or more (for the old root, by 0.01%).",
        table(("misprint", "example", "printed", "corrected", "verdict"), rows),
    )


def _digits(error: float) -> str:
    return f"{plots.digits(error):.1f}"
