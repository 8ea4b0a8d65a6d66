"""Evidence that answers have passed through float32, or through a few decimal digits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from regcov.verification.auditing.findings import Finding
from regcov.verification.auditing.trial import Trial, of_class
from regcov.verification.models.algebra import Array
from regcov.verification.strategies.classes import ORDINARY

MOST = 0.8  # the share of answers that must show a sign of float32
FINEST = 1e-10  # a smaller error is not float32's
COARSEST = 1e-4  # the largest error that float32 causes in an ordinary case


def single_precision(trials: Sequence[Trial]) -> Iterator[Finding]:
    near = [trial.as_asked for trial in of_class(trials, ORDINARY) if trial.error < COARSEST]
    inexact = [trial for trial in near if trial.error > FINEST]
    short = sum(np.array_equal(answer, _single(answer)) for answer in _answers(inexact))
    pairs = [pair for pair in _twins(near) if any(trial in inexact for trial in pair)]
    unchanged = sum(np.array_equal(one, other) for one, other in map(_answers, pairs))
    if short > MOST * len(inexact):
        yield Finding("single_precision", f"{short} inexact answers are float32 numbers")
    elif unchanged > MOST * len(pairs) and decimal_digits(inexact) is None:
        evidence = f"it cannot tell {unchanged} inputs from the float32 numbers nearest to them"
        yield Finding("single_precision", evidence)


def decimal_digits(trials: Sequence[Trial]) -> int | None:
    """The significant digits, if they are few, to which all the answers seem to be rounded."""
    answers = _answers([trial.as_asked for trial in trials])
    parts = [part for answer in answers for part in (*answer.real.flat, *answer.imag.flat)]
    short = (k for k in range(1, 13) if all(float(f"{part:.{k}g}") == part for part in parts))
    return next(short, None) if parts else None


def _twins(trials: Sequence[Trial]) -> list[list[Trial]]:
    """Some stored cases come twice, once with their first array rounded to float32."""
    groups = defaultdict(list)
    for trial in trials:
        groups[_single(next(iter(trial.vector.case.arrays.values()))).tobytes()].append(trial)
    return [group for group in groups.values() if len(group) == 2]


def _answers(trials: Sequence[Trial]) -> list[Array]:
    return [trial.reply.answer for trial in trials if trial.reply.answer is not None]


def _single(array: Array) -> Array:
    with np.errstate(over="ignore"):
        return array.astype(np.complex64)
