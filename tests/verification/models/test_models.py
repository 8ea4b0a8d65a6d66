import json
from itertools import islice

import numpy as np
import pytest

from regcov import InputError
from regcov.catalogue import ESTIMATORS
from regcov.verification.models import model_of
from regcov.verification.models.algebra import apply, hermitian
from regcov.verification.models.model import Model
from regcov.verification.oracle.arrays import decode
from regcov.verification.oracle.case import Case
from support import KNOWN_VALUES, ROOT, gaussian, known_arguments

NEIGHBOURS = json.loads((ROOT / "tests" / "neighbour_values.json").read_text())
KNOWN = [known for known in KNOWN_VALUES + NEIGHBOURS if known["function"] in ESTIMATORS]


def model_for(known):
    return Case(known["function"], known_arguments(known)).model


def test_every_estimator_has_known_values():
    assert {known["function"] for known in KNOWN} == set(ESTIMATORS)
    with pytest.raises(InputError, match="function must be one of"):
        model_of("anscm", {}, "real")


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known["id"])
def test_the_path_ends_on_the_known_value(known):
    model, expected = model_for(known), decode(known["expected"], "expected")
    assert model.residual(expected) < 1e-13 * np.linalg.cond(expected)
    matrix = next(one for one, _ in islice(model.path(), 3000) if model.residual(one) < 1e-11)
    if model.facts.scale_is_free:
        matrix = matrix * expected.trace() / matrix.trace()
    assert np.linalg.norm(matrix - expected) < 1e-8 * np.linalg.norm(expected)


@pytest.mark.parametrize(
    "known",
    [one for one in KNOWN if type(model_for(one)).cost is not Model.cost],
    ids=lambda one: one["id"],
)
def test_the_equation_is_the_costs_gradient(known):
    model, step = model_for(known), 1e-5
    direction = hermitian(gaussian(np.random.default_rng(0), (model.d, model.d), model.field))
    factor = np.linalg.cholesky(decode(known["expected"], "expected")) @ apply(
        np.exp, direction / 4
    )
    ahead, behind = (
        model.cost(factor @ apply(np.exp, t * direction / 2), model.usable) for t in (step, -step)
    )
    slope = np.vdot(direction, np.eye(model.d) - model.right_side(factor, model.usable)).real
    assert (ahead - behind) / (2 * step) == pytest.approx(slope, rel=1e-6, abs=1e-8)
