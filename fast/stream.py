"""Σ_k = reg(Σ_(k−1), batch k), for many cells at once."""

import os
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regcov.arguments import FIELDS, require_choice
from regcov.catalogue import PAPER_ESTIMATORS
from regcov.errors import InputError, NoSolutionError, Refusal
from regcov.estimate import Estimate
from regcov.fast import estimation, stream_file
from regcov.fast.algebra.linalg import Array, diagonal, row_lengths
from regcov.fast.algebra.roots import inverse_root
from regcov.fast.batch import Index, Results, name_item, run
from regcov.fast.compiled.engine import AllAccepted, require_engine
from regcov.fast.estimation import MAX_ITER, ONLY_ZEROS
from regcov.fast.inputs import as_matrices, common_type, in_field, positive_definite
from regcov.fast.labels import labels_of, warn_if_reordered
from regcov.fast.solving.estimator import CLASSES
from regcov.locks import lock_of

OUTLYING = 1e4  # a row this many times the usual length costs the estimate half of its digits


class Stream:
    """A covariance that takes one batch after another, each estimate being the next one's prior.

    `estimator` is "tyler" (scaled to trace d), "scm" or "cg", and `alpha`, `p`, `field`, `tol`,
    `max_iter` and `engine` are as for `reg_tyler`. `prior` is (d, d), or (..., d, d) with one for
    each cell.

    A cell is *dead* in a batch if its samples are not finite or all zero, or if its estimate does
    not exist, does not converge, or is too ill-conditioned to be a prior. With `on_dead="raise"`
    that refuses the batch. With "keep" the cell keeps its last estimate, and the others go on.

    Threads may share a stream: their updates take turns.

    >>> stream = Stream("scm", np.eye(1), 0.5)
    >>> [stream.update([[x]]).matrix.item() for x in (3, 1)]
    [5.0, 3.0]
    """

    _labels: list[Any] | None = None  # of the channels, once a prior or a batch has had any

    def __init__(
        self,
        estimator: str,
        prior: ArrayLike,
        alpha: float,
        *,
        p: float = 1,
        field: str | None = None,
        on_dead: str = "raise",
        tol: float | None = None,
        max_iter: int = MAX_ITER,
        engine: str = "numpy",
    ) -> None:
        self._estimator = require_choice("estimator", estimator, list(PAPER_ESTIMATORS))
        self._kind = CLASSES[PAPER_ESTIMATORS[estimator].name]
        self._options = estimation.read_options(alpha, p, tol, max_iter)
        self._engine = require_engine(engine)
        self._field = None if field is None else require_choice("field", field, FIELDS)
        self._on_dead = require_choice("on_dead", on_dead, ("raise", "keep"))
        if field not in (None, *(fields := self._kind.facts.fields)):
            message = f"field cannot be {field!r} for the estimator {estimator!r}"
            raise InputError(f"{message}, which is {fields[0]}")
        _, (matrices,) = in_field(field, prior=as_matrices("prior", prior))
        (self._matrix,) = _as_priors(matrices).require_all()
        self._missed = np.zeros(matrices.shape[:-2], np.int64)
        self._steps = 0
        self._dead: dict[Index, str] = {}
        self._labels = labels_of(prior)

    @property
    def matrix(self) -> Array:
        """A copy of each cell's latest estimate, (..., d, d)."""
        return self._matrix.copy()

    @property
    def steps(self) -> int:
        """The number of batches taken."""
        return self._steps

    @property
    def dead(self) -> dict[Index, str]:
        """The index of each cell that was dead in the last batch taken, and the reason."""
        return dict(self._dead)

    @property
    def missed(self) -> Array:
        """For each cell, the number of batches in a row, up to now, in which it was dead."""
        return self._missed.copy()

    def update(self, samples: ArrayLike) -> Estimate:
        """Take a batch (..., N, d). The first fixes the cells' shape; N may vary.

        A call that raises leaves the stream as it was. A dead cell's result has its last matrix,
        no sample kept, `converged` false and a residual of NaN, and its death gets one warning.
        """
        with lock_of(self):
            rows, prior = estimation.read_arrays(self._kind.facts, samples, self._matrix).values()
            cells, labels = rows.shape[:-2], labels_of(samples)
            self._require_cells(cells)
            warn_if_reordered({"the stream": self._labels, "samples": labels}, stacklevel=3)
            settings = self._options, self._field, self._engine
            results = estimation.run_estimator(self._kind, rows, prior, *settings)
            if isinstance(results, AllAccepted):  # no cell is dead: a search would double the time
                estimate = estimation.to_estimate(results)
                self._advance(estimate, np.zeros(cells, np.int64), {}, labels)
                return estimate
            refused = results.refused | _unusable(results, rows, prior)
            if self._on_dead == "raise":
                Results(results.outputs, refused).require_all()
            dead = np.zeros(cells, bool)
            for cell in refused:
                dead[cell] = True
            estimate = _with_last_estimates(results.outputs, prior, dead)
            missed = np.where(dead, self._missed + 1, 0)
            reasons = {cell: str(refused[cell]) for cell in sorted(refused)}
            _warn_of_deaths({cell: why for cell, why in reasons.items() if missed[cell] == 1})
            self._advance(estimate, missed, reasons, labels)
            return estimate

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the settings and the state, whole or not at all."""
        choices = {"estimator": self._estimator, "field": self._field, "on_dead": self._on_dead}
        settings = choices | asdict(self._options)
        with lock_of(self):
            progress = self._matrix, self._missed, self._steps, self._dead
        state = stream_file.State(settings, self._engine, *progress)
        stream_file.write(Path(path), state, overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, engine: str | None = None) -> "Stream":
        """The stream that `save` wrote. It goes on with the same answers, up to rounding.

        With NumPy's engine on the same machine, even the last bits are the same. Numba's kernel may
        round in one way when it has just been compiled, and in another when it is read from its
        cache. `engine` replaces the saved one, as on a machine without Numba.
        """
        state = stream_file.read(Path(path))
        engine = require_engine(state.engine if engine is None else engine)
        try:
            stream = cls(prior=state.matrix, engine=engine, **state.settings)
        except (InputError, TypeError) as error:
            raise stream_file.damaged(Path(path), error) from None
        stream._missed, stream._steps, stream._dead = state.missed, state.steps, state.dead
        return stream

    def _advance(
        self, estimate: Estimate, missed: Array, dead: dict[Index, str], labels: list[Any] | None
    ) -> None:
        # In one call, so that neither Ctrl-C nor a fork can leave half of the new state.
        vars(self).update(
            _matrix=estimate.matrix.copy(),
            _missed=missed,
            _dead=dead,
            _steps=self._steps + 1,
            _labels=self._labels or labels,
        )

    def _require_cells(self, cells: Index) -> None:
        # Left to broadcast, a batch that lacks an axis would quietly go to every cell.
        own = self._matrix.shape[:-2]
        pairs = zip(own[::-1], cells[::-1], strict=False)
        spreads = len(own) <= len(cells) and all(size in (1, other) for size, other in pairs)
        if cells != own and not (self._steps == 0 and spreads):
            raise InputError(f"samples has cells of shape {cells}, but the stream's are {own}")


def _as_priors(matrices: Array) -> Results:
    output = (matrices.shape[-2:], common_type(matrices))
    return run(lambda a: positive_definite("prior", a)[:1], {"prior": (matrices, 2)}, [output])


def _unusable(results: Results, rows: Array, prior: Array) -> dict[Index, Refusal]:
    """The cells that the estimator answered, but whose answer would harm every later one."""
    matrix, _, _, converged, iterations, residual, _, flat = results.outputs
    found: dict[Index, Refusal] = {}
    singular = _as_priors(matrix).refused if converged.any() else {}
    for cell in singular.keys() - results.refused.keys():
        found[cell] = NoSolutionError(
            "the estimate is singular to float64 accuracy, so it cannot be the next prior: "
            + _why_singular(rows[cell], np.broadcast_to(prior, matrix.shape)[cell])
        )
    for cell in map(tuple, np.argwhere(~converged).tolist()):
        found[cell] = estimation.unconverged(iterations[cell], residual[cell], flat[cell])
    for cell in map(tuple, np.argwhere(~rows.any(axis=(-2, -1))).tolist()):
        found[cell] = InputError(ONLY_ZEROS)
    return {cell: error for cell, error in found.items() if cell not in results.refused}


def _why_singular(rows: Array, prior: Array) -> str:
    with np.errstate(all="ignore"):
        lengths = row_lengths(rows / np.sqrt(diagonal(prior) * len(prior)))
        # The prior counts as one more row, of length 1, since a batch may have only the outlier.
        ratios = lengths / np.quantile(np.append(lengths[lengths > 0], 1), 0.5, method="lower")
    if ratios.max() > OUTLYING:
        return (
            f"row {ratios.argmax()} of the samples is an outlier, {ratios.max():.0e} times the "
            "usual length. Drop it, or choose a p that leaves it out"
        )
    return "the samples have too little power in some direction, as where two channels are copies"


def _with_last_estimates(outputs: list[Array], prior: Array, dead: Array) -> Estimate:
    matrix, whitener, kept, converged, iterations, residual, zeros, _ = outputs
    if dead.any():
        matrix[dead] = np.broadcast_to(prior, matrix.shape)[dead]
        with np.errstate(all="ignore"):
            whitener[dead] = inverse_root(positive_definite("prior", matrix[dead])[1])
        kept[dead], iterations[dead], residual[dead], zeros[dead] = False, 0, np.nan, 0
    converged[dead] = True  # so that no warning advises more iterations
    estimate = estimation.to_estimate(Results(outputs, {}))
    return replace(estimate, converged=~dead if dead.ndim else not dead)


def _warn_of_deaths(reasons: dict[Index, str]) -> None:
    if reasons:
        cell, reason = next(iter(reasons.items()))
        where = f", first {name_item(cell)}" if cell else ""
        message = f"{len(reasons)} cell(s) died and keep their last estimate{where}: {reason}"
        warnings.warn(message, stacklevel=3)
