"""The compiled engine against the reference, and against the NumPy engine. It needs Numba."""

import inspect
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from regcov import fast
from regcov.catalogue import FUNCTIONS, Function
from regcov.fast.compiled import engine
from regcov.verification.checks.harness.check import Check, CheckResult, Settings, at_most, conclude
from regcov.verification.checks.harness.generated import generated
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge
from regcov.verification.oracle.verdict import FLOOR, Verdict, failure
from regcov.verification.strategies.cases import cases, path_cases
from regcov.verification.strategies.classes import ORDINARY
from regcov.verification.strategies.parts import gaussian, generator, one_in, pick

BATCH = 300  # items: enough for several threads


@st.composite
def problems(draw: st.DrawFn, facts: Function) -> Case:
    """Half are of every hard class. The rest have jammers, mixed units or a very weak row."""
    if one_in(draw, 2):
        return draw(cases(facts.name))
    field = pick(draw, *facts.fields)
    if facts.takes("p"):
        case = draw(path_cases(facts.name, field))
    else:
        case = draw(cases(facts.name, field, cases=ORDINARY))
    d = case.dimension
    jammer = gaussian(generator(draw), (d, 1), field) * pick(draw, 0, 0, 1e3)
    units = np.logspace(-1, 1, d) ** pick(draw, 0, 12)
    mixing = units[:, None] * (np.eye(d) + jammer)
    samples = case.args["samples"] @ mixing.T
    samples[0] *= pick(draw, 1, 1e-3)  # only the circular score rejects a weak row
    if facts.takes("prior"):
        prior = mixing @ case.args["prior"] @ mixing.conj().T
        case = case.replace(prior=(prior + prior.conj().T) / 2)
    return case.replace(samples=samples)


def examine(case: Case) -> Verdict:
    """The judge sees the kernel's own answers. The `accuracy` group holds NumPy's to the rule."""
    before = engine.tally["solved"]
    ours, theirs = case.replace(engine="numba").attempt(fast), case.attempt(fast)
    if _outcome(ours) != _outcome(theirs):
        return failure(f"engine='numba' gives {_outcome(ours)}\nNumPy gives {_outcome(theirs)}")
    if engine.tally["solved"] > before:
        verdict = judge(case, ours)
        return replace(verdict, reason=f"with engine='numba', {verdict.reason}")
    if isinstance(ours, Exception):
        return Verdict("pass", "refused")
    same = np.array_equal([ours.matrix, ours.whitener], [theirs.matrix, theirs.whitener])
    return Verdict("pass") if same else failure("the answer that it left to NumPy is not NumPy's")


def _outcome(answer: Any) -> str:
    """The part of an answer in which the two engines must agree exactly."""
    if isinstance(answer, Exception):
        return f"the refusal {str(answer)!r} ({type(answer).__name__})"
    rows = np.flatnonzero(answer.kept).tolist()
    return f"a {answer.matrix.dtype} estimate from rows {rows}, converged: {answer.converged}"


def batch(settings: Settings) -> CheckResult:
    samples = gaussian(np.random.default_rng(settings.seed), (BATCH, 11, 8), "complex")
    samples[::7, 0] = 0  # the kernel leaves these items to NumPy
    case = Case("reg_tyler", {"samples": samples, "prior": np.eye(8), "alpha": 0.25, "p": 0.75})
    ours, theirs = case.call(fast, engine="numba"), case.call(fast)
    # The diagonals are near 1, so this is the accuracy rule's measure.
    size = max(
        (np.linalg.norm(a - b, axis=(1, 2)) / np.linalg.norm(b, axis=(1, 2))).max()
        for a, b in ((ours.matrix, theirs.matrix), (ours.whitener, theirs.whitener))
    )
    if not np.array_equal(ours.kept, theirs.kept):
        return conclude([failure("the engines keep different rows")], BATCH)
    return conclude([at_most(size, FLOOR, "the engines' answers differ")], BATCH)


def _counting(check: Check, settings: Settings) -> CheckResult:
    """Count the kernel's items. One that solved next to none would pass without being tested."""
    before = engine.tally["solved"]
    result = check.run(settings)
    given = result.cases + result.refused + result.inconclusive
    solved = min(given, engine.tally["solved"] - before)  # shrinking a failure solves more
    result = replace(result, data=result.data | {"kernel": {"given": given, "solved": solved}})
    if result.passed and solved < given / 3 - math.sqrt(given):
        return replace(result, passed=False, failure=f"the kernel solved only {solved} of {given}")
    return result


def remark(kernel: dict[str, int]) -> str:
    """For a report, from the sum of the checks' "kernel" figures. It is empty if none ran."""
    if not engine.is_installed():
        return "Numba is not installed, so the compiled engine was not checked."
    counts = "The compiled kernel solved {solved} of {given} items itself. NumPy took the rest."
    return counts.format(**kernel) if kernel else ""


def _checks() -> Iterator[Check]:
    for facts in FUNCTIONS.values():
        if "engine" not in inspect.signature(getattr(fast, facts.name)).parameters:
            continue
        claim = (
            f"With engine='numba', fast.{facts.name} keeps to the accuracy rule, and keeps the "
            "rows and raises the errors that it does with NumPy."
        )
        yield generated(f"compiled/{facts.name}", claim, partial(problems, facts), examine)
    claim = "The engines agree on a batch of the paper's problem, which threads and NumPy share."
    yield Check("compiled/batch", claim, batch)


CHECKS = [replace(one, run=partial(_counting, one)) for one in _checks() if engine.is_installed()]
