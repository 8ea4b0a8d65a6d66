"""`certify`: enclose the exact answer, and measure the given one against that ball."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from flint import acb_mat, arb, ctx

from regcov.arguments import require_count
from regcov.catalogue import MATRIX_ARGUMENTS, VECTOR_ARGUMENTS, Function, look_up
from regcov.errors import InputError
from regcov.locks import lock_of
from regcov.verification.proof import errors, estimators, functions, memory
from regcov.verification.proof.balls import Array, Unproved
from regcov.verification.proof.effort import GUARD, Attempt, Effort
from regcov.verification.proof.estimate import enclose_estimate
from regcov.verification.proof.exact import Exact, read_array
from regcov.verification.proof.refusals import require_valid
from regcov.verification.proof.samples import CHUNK

MAX_DIMENSION = 2000  # the quadrature holds d² balls
MAX_DIGITS = 1000  # as for the reference
SLACK = 1.01  # rounds the bound up, so that it also covers an error that was itself rounded


@dataclass(frozen=True)
class Certificate:
    """What is proved about an answer.

    Attributes:
        proved: `bound` is finite. For an estimator, its equation also has exactly one solution.
        bound: An mpmath number that is at least the answer's error.
        reason: What is proved, or why nothing is.
        whitened_bound: For an estimator, an mpmath number that is at least ‖R^-½ A R^-½ − I‖₂,
            where R is the exact answer and A the given one. Where the scale is free, the product is
            first scaled to trace d. A bound below 1 proves A positive definite. It is infinite if
            nothing is proved, and None for a function that is not an estimator.
    """

    proved: bool
    bound: Any
    reason: str
    whitened_bound: Any = None


@dataclass(frozen=True)
class Proof:
    """A certificate with what it rests on, for the checks of `verify`."""

    certificate: Certificate
    least_error: float = 0.0  # where the scale is free, at the scale that the bound is for
    truth: acb_mat | None = None  # contains the exact answer
    least_whitened_error: float = 0.0
    kept: Array | None = None  # an estimate's rows, as a mask of all that were given


def certify(function: str, answer: Any, /, *args: Any, **keywords: Any) -> Certificate:
    """Prove how far `answer` is from the exact value of `function` at these arguments.

    `answer` is an array, an mpmath value or an `Estimate`, whose `matrix` is what is bounded. The
    error is that of docs/accuracy.md, at the best scale where the scale is free. Invalid arguments
    raise `InputError`; a wrong answer gets a large bound, or none. A proof that does not fit in
    memory raises `MemoryError`.

    Beside the function's keywords, `progress` is called with the share done, and `digits` is how
    many to prove of an answer that is exactly right. At least 21 are proved of a float array, and
    102 of any other answer.

    >>> float(certify("anscm_eigenvalues", [0.25, 0.7501], [1, 9], field="real").bound) < 1.4e-4
    True
    """
    return prove(function, answer, *args, **keywords).certificate


def prove(
    function: str,
    answer: Any,
    /,
    *args: Any,
    digits: int = 1,
    progress: Callable[[float], object] | None = None,
    **keywords: Any,
) -> Proof:
    facts = look_up(function)
    if require_count("digits", digits) > MAX_DIGITS:
        raise InputError(f"digits must be at most {MAX_DIGITS:,}, not {digits:,}")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a callable or None, not {progress!r}")
    # Proofs take turns, as flint has one precision for all threads.
    with lock_of(Effort), ctx.workprec(GUARD), np.errstate(all="ignore"):
        arguments = read_arguments(facts, facts.bind(args, keywords))
        try:
            found = _sharpest_attempt(facts, arguments, answer, digits, progress)
        except Unproved as why:
            whitened_bound = mpmath.inf if facts.is_estimator else None
            return Proof(Certificate(False, mpmath.inf, str(why), whitened_bound))
        if progress:
            progress(1.0)
        least, bound = _ends(found.error)
        least_whitened, whitened_bound = _ends(found.whitened_error)
        certificate = Certificate(True, bound, _claim(facts, arguments), whitened_bound)
        return Proof(certificate, least, found.truth, least_whitened, found.kept)


def _ends(error: arb | None) -> tuple[float, Any]:
    """A float that is at most the error, and an mpmath number that is at least the error."""
    if error is None:
        return 0.0, None
    if not error.is_finite():
        return 0.0, mpmath.inf
    least = max(0.0, math.nextafter(float(error.lower()), -math.inf))
    return least, mpmath.mp.make_mpf((error * SLACK).upper()._mpf_)


def read_arguments(facts: Function, given: dict[str, Any]) -> dict[str, Any]:
    """The arguments by name. In place of `field` there is c: 1 if real, and 2 if complex."""
    given = given | {name: value for name, value in facts.options.items() if name not in given}
    read = {
        name: read_array(name, value, is_vector=name in VECTOR_ARGUMENTS)
        for name, value in given.items()
        if name not in ("field", "normalize") and not (name == "target" and value is None)
    }
    require_valid(facts, given, read)
    by_type = "complex" if any(array.has_complex_type for array in read.values()) else "real"
    arguments: dict[str, Any] = {"c": 2 if (given.get("field") or by_type) == "complex" else 1}
    for name, array in read.items():
        value = array.hermitian_part() if name in MATRIX_ARGUMENTS else array
        arguments[name] = value if value.re.ndim else value.rationals()[0]
    return arguments


def _sharpest_attempt(
    facts: Function, arguments: dict[str, Any], answer: Any, digits: int, progress: Any
) -> Attempt:
    prover = getattr(estimators if facts.is_estimator else functions, facts.name)
    d = arguments[facts.positional[0]].re.shape[-1]
    if d > MAX_DIMENSION:
        raise Unproved(f"d is {d:,}, and proofs go up to {MAX_DIMENSION:,}")
    value = _read_answer(facts, answer, d)
    effort = Effort(value, d, digits, progress, _balls_held(facts, arguments, d))

    def of_estimate() -> Iterator[Attempt]:
        for truth, kept in enclose_estimate(
            facts, prover, arguments, answer, value.balls(), effort
        ):
            given, is_free = value.balls(), facts.scale_is_free
            error = errors.estimate_error(given, truth.matrix, is_free)
            yield Attempt(truth.matrix, error, errors.whitened_error(given, truth, is_free), kept)

    def of_value() -> Iterator[Attempt]:
        for bits in effort.precisions():
            truth = prover(**arguments, bits=bits)
            yield Attempt(truth, errors.value_error(facts, arguments, value.balls(), truth))

    return effort.sharpest(of_estimate() if facts.is_estimator else of_value())


def _balls_held(facts: Function, arguments: dict[str, Any], d: int) -> int:
    rows = len(arguments["samples"].re) if facts.is_estimator else 0
    for_samples = memory.CHUNK_COPIES * min(rows * d, CHUNK) + memory.BALLS_FOR_A_ROW * rows
    return d * d * (1 if facts.takes("eigenvalues") else memory.MATRICES) + for_samples


def _read_answer(facts: Function, answer: Any, d: int) -> Exact:
    shape = {"number": (), "vector": (d,)}.get(facts.result, (d, d))
    value = getattr(answer, "matrix", answer)
    try:
        exact = read_array("the answer", value, is_vector=len(shape) == 1)
    except InputError as fault:
        raise Unproved(str(fault)) from None
    if exact.re.shape != shape:
        raise Unproved(f"the answer has shape {exact.re.shape}, where {shape} is right")
    return exact


def _claim(facts: Function, arguments: dict[str, Any]) -> str:
    if not facts.is_estimator:
        return "the error is at most the bound"
    scale = "up to scale, " if facts.scale_is_free else ""
    if arguments.get("p", 1) == 1:
        return f"{scale}there is exactly one solution, and the error is at most the bound"
    return (
        f"{scale}the kept rows have exactly one solution, which selects them, and the error "
        "against it is at most the bound; that the paper's path ends on these rows is not proved"
    )
