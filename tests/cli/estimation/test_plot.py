"""The plot shows the estimate's own numbers."""

import numpy as np

from regcov.cli.estimation.outcome import Request, solve
from regcov.cli.estimation.plot import draw
from regcov.cli.estimation.problem import Settings, set_up
from regcov.cli.files.binary import array_table
from regcov.cli.files.table import Choices
from support import gaussian


def test_spectrum_and_distances():
    rows = gaussian(np.random.default_rng(0), (11, 3), "complex")
    rows[0], rows[5] = np.nan, 50
    table = array_table(rows, None, Choices(drop_missing=True))
    problem = set_up(table, None, Settings("tyler", None, 0.9, "none", None))
    outcome = solve(problem, Request(False, None, None, 9, None))
    _, spectrum, distances, _ = draw(outcome).axes
    matrix = outcome.estimate.matrix
    assert np.allclose(spectrum.lines[0].get_ydata(), np.linalg.eigvalsh(matrix)[::-1])
    tau = rows[5].conj() @ np.linalg.solve(matrix, rows[5])
    assert np.allclose(distances.lines[1].get_xydata(), [[6, np.sqrt(tau.real)]])
