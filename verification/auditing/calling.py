"""Put one input to the candidate, in its format, and take its answer as an estimate."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from regcov.verification.auditing.steps import from_whitener
from regcov.verification.candidates.calls import Code, Reply
from regcov.verification.candidates.returned import as_mask
from regcov.verification.models.algebra import Array
from regcov.verification.oracle.arrays import narrowed
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.formats import rounded
from regcov.verification.oracle.judge import Answer


@dataclass(frozen=True)
class Calling:
    """How the code is called, and what it returns.

    Attributes:
        scale: The factor by which it multiplies its estimate on purpose.
        takes_samples_alone: Else it takes the function's own arguments.
        part: Where the matrix is in what it returns, such as ".cov".
    """

    code: Code
    dtype: str = "float64"
    returns: str = "matrix"
    scale: float = 1
    takes_samples_alone: bool = False
    in_columns: bool = False
    part: str = ""

    def reply(self, name: str, case: Case) -> Reply:
        if self.takes_samples_alone:
            return self.on_samples(name, case.args["samples"]).at(self.part, case.dimension)
        return self.code.on_case(name, Case(case.function, rounded(case.args, self.dtype)))

    def on_samples(self, name: str, samples: Array) -> Reply:
        """The whole reply. Integer samples stay integers."""
        samples = samples if samples.dtype.kind == "i" else narrowed(samples, self.dtype)
        return self.code.on_samples(name, samples.T.copy() if self.in_columns else samples)

    def answer(self, reply: Reply, rows: int | None = None) -> Answer | None:
        """What the judge gets. `rows` counts the samples, of which it may mark some as kept."""
        if reply.answer is None:
            return None
        if self.returns == "whitener":
            answer = Answer(None, reply.answer if reply.whitener is None else reply.whitener)
        else:
            answer = Answer(reply.answer, None if rows is None else reply.whitener)
        kept = None if rows is None or reply.kept is None else as_mask(reply.kept, rows)
        return scaled(replace(answer, kept=kept), 1 / self.scale)

    def matrix(self, reply: Reply) -> Array | None:
        return as_matrix(self.answer(reply))


def scaled(answer: Answer, factor: float) -> Answer:
    """The answer that has `factor` times this one's matrix."""
    if factor == 1:
        return answer
    with np.errstate(all="ignore"):
        matrix = None if answer.matrix is None else answer.matrix * factor
        whitener = None if answer.whitener is None else answer.whitener / math.sqrt(factor)
    return replace(answer, matrix=matrix, whitener=whitener)


def as_matrix(answer: Answer | None) -> Array | None:
    """The value that an answer stands for, if that is finite."""
    value = None if answer is None else answer.matrix
    if answer is not None and value is None:
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            value = from_whitener(answer.whitener)
    return np.asarray(value) if value is not None and np.isfinite(value).all() else None
