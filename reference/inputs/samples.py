"""An estimator's samples and prior, and the share of the samples that it keeps."""

import warnings
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

from regcov.arguments import require_p, require_real_samples, require_samples, require_samples_fit
from regcov.catalogue import look_up
from regcov.errors import InputError
from regcov.reference.arithmetic.matrix import Matrix
from regcov.reference.arithmetic.spectral import Spectrum, positive_eigh
from regcov.reference.inputs import arrays
from regcov.reference.inputs.scalars import read_setting


@dataclass(frozen=True)
class Dataset:
    samples: Matrix  # without the rows that were dropped
    rows: list[int]  # the number that each of them had
    given_count: int
    m: int  # how many of them to keep
    d: int
    c: int
    prior: Matrix  # or the target; the identity where there is none
    prior_spectrum: Spectrum


def read_dataset(
    function: str, samples: Any, field: str | None = None, p: Any = 1, **priors: Any
) -> Dataset:
    """The data of the estimator so named. `priors` holds its matrix argument, if it has one."""
    share = float(read_setting("p", p, require_p))
    table = arrays.as_array("samples", samples)
    require_samples(table.shape)
    given = []
    for name, value in priors.items():
        require_samples_fit(table.shape, arrays.as_array(name, value).shape, name)
        given.append(arrays.read_hermitian(name, value))
    count, d = table.shape
    arrays.require_at_most("samples", d, arrays.MAX_DIMENSION, "columns")
    data = arrays.read_array("samples", table)
    if "complex" not in look_up(function).fields:
        require_real_samples(function, data.matrix.im is not None)
    c = arrays.read_field(field, data, *given)
    prior = given[0].matrix if given else Matrix.identity(d)
    spectrum = positive_eigh(prior, next(iter(priors), "the identity"))
    rows = _non_zero_rows(data.matrix) if look_up(function).drops_zero_rows else list(range(count))
    # The least m with m/N ≥ p, compared in float64 so that p = 0.55 keeps 55 of 100.
    m = 1 + bisect_left(range(1, len(rows) + 1), share, key=lambda m: m / len(rows))
    return Dataset(data.matrix[rows], rows, count, m, d, c, prior, spectrum)


def _non_zero_rows(samples: Matrix) -> list[int]:
    rows = [n for n, square in enumerate(samples.row_squares()) if square]
    if not rows:
        raise InputError("samples is all zero: there are no samples with a direction")
    if len(rows) < len(samples):
        count = f"{len(samples) - len(rows)} of the {len(samples)} samples"
        warnings.warn(f"dropped {count}: a zero sample has no direction", UserWarning, stacklevel=4)
    return rows
