"""The outcome in words, for the terminal."""

from collections.abc import Iterator

import numpy as np

from regcov.cli.estimation.judging import Judgement
from regcov.cli.estimation.outcome import Outcome
from regcov.cli.estimation.problem import Problem
from regcov.cli.files.write import matrix_cells
from regcov.fast.defaults.model import CV
from regcov.text import columns, counted, printable

MOST_SHOWN = 12  # channels; a larger matrix is unreadable in a terminal
_CENTRES = {
    "none": "none",
    "mean": "each channel's mean was subtracted",
    "median": "each channel's own median was subtracted (the coordinate-wise median)",
    "spatial": "the spatial median of the robustly whitened samples was subtracted",
}
_ALPHAS = {
    "given": "as given",
    "default": "the default, from the data's size and rank",
    "cv": "by cross-validation",
}


def summary(outcome: Outcome, source: str, prior: str | None, notes: list[str]) -> str:
    table = outcome.problem.table
    count, d = table.values.shape
    facts = [
        ("read", f"{source}: {counted(count, 'sample')} of {counted(d, 'channel')}"),
        *(("note", note) for note in notes),
        *_choices(outcome, prior),
        *_results(outcome),
    ]
    parts = [columns(facts, "<"), _matrix(outcome), columns(_verdicts(outcome), "<")]
    return "\n\n".join(filter(None, parts))


def _choices(outcome: Outcome, prior: str | None) -> Iterator[tuple[str, str]]:
    settings, case = outcome.problem.settings, outcome.problem.case
    scale = f", normalised by {case.args['normalize']}" if "normalize" in case.args else ""
    partial = f", partial with p = {settings.p}" if settings.p < 1 else ""
    yield "estimator", f"{settings.estimator}, {case.field} field{partial}{scale}"
    yield "alpha", f"{float(case.args['alpha'])} ({_origin_of_alpha(outcome.problem)})"
    level = case.args["prior"][0, 0].real
    yield "prior", prior or f"the identity times {level:.6g} (the default: the median of |x|²/d)"
    yield "centring", _CENTRES[settings.center]


def _origin_of_alpha(problem: Problem) -> str:
    if problem.fit is None:
        return _ALPHAS["given"]
    if problem.fit.lowered_because:
        return "lowered until there was a solution"
    too_few = problem.settings.alpha == CV and problem.fit.origin == "default"
    return _ALPHAS[problem.fit.origin] + ("; too few samples to cross-validate" if too_few else "")


def _results(outcome: Outcome) -> Iterator[tuple[str, str]]:
    problem, estimate = outcome.problem, outcome.estimate
    if not problem.used.all():
        yield (
            "left out",
            f"{(~problem.used).sum():,} as zero: {problem.table.describe(~problem.used)}",
        )
    rejected = problem.in_table(~np.array(estimate.kept, dtype=bool))
    if rejected.any():
        yield "left out", f"{rejected.sum():,} as outlying: {problem.table.describe(rejected, 50)}"
    state = "converged" if estimate.converged else "NOT CONVERGED (see --max-iter)"
    steps = counted(estimate.iterations, "iteration")
    if outcome.digits:
        yield "solver", f"the reference, to {outcome.digits} digits"
    else:
        yield "solver", f"fast, {state} after {steps}, residual {estimate.residual:.1e}"


def _matrix(outcome: Outcome) -> str:
    table = outcome.problem.table
    d = table.values.shape[1]
    if d > MOST_SHOWN and not outcome.digits:
        return f"The matrix is {d} × {d}: get it with --out or --json, or see it with --plot."
    rows = matrix_cells(outcome.matrix_form(), "" if outcome.digits else ".6g")
    if table.names:
        names = [printable(name) for name in table.names]
        rows = [["", *names], *([name, *row] for name, row in zip(names, rows, strict=True))]
    return columns(rows)


def _verdicts(outcome: Outcome) -> Iterator[tuple[str, str]]:
    if outcome.check:
        yield from _verdict("check", "fast's matrix", outcome.check)
    if outcome.comparison:
        scale = ", at its best scale," if outcome.problem.settings.function.scale_is_free else ""
        yield from _verdict("compare", f"your matrix{scale}", outcome.comparison)
        if outcome.comparison.verdict.failed and not outcome.comparison.diagnoses:
            yield "", "if that is a surprise, see that alpha, prior and centring above are yours"
    if outcome.proof:
        yield from outcome.proof.lines()
        if outcome.check and outcome.problem.settings.function.scale_is_free:
            yield "", "The check also counts the scale, so its error can exceed the bound."
    if outcome.check or outcome.comparison or outcome.digits or outcome.proof:
        centred = "" if outcome.problem.center is None else " and centred"
        judge = "proof" if outcome.proof else "reference"
        yield "", f"The {judge} takes as exact the float64 values that were read{centred}."


def _verdict(label: str, subject: str, judgement: Judgement) -> Iterator[tuple[str, str]]:
    verdict = judgement.verdict
    word = {"pass": "passed", "fail": "FAILED", "inconclusive": "INCONCLUSIVE"}[verdict.status]
    digits = counted(int(verdict.digits), "correct digit")
    yield (
        label,
        f"{word}: {subject} has {digits} (error {verdict.error:.1e}, limit {verdict.limit:.1e})",
    )
    yield from (("", remark) for remark in judgement.remarks)
