"""Labels are respected or warned of, and what is out of scope is refused with advice."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from regcov import InputError, fast
from regcov.fast.sklearn import RegularizedSCM

X = pd.DataFrame(np.random.default_rng(0).standard_normal((20, 3)), columns=["a", "b", "c"])
SAME, OTHER = X.cov(), X[["b", "a", "c"]].cov()

pytestmark = pytest.mark.filterwarnings("error")


def two_batches(matrix):
    stream = fast.Stream("scm", np.eye(3), 0.5)
    stream.update(X)
    stream.update(X[matrix.columns])


@pytest.mark.parametrize(
    "call",
    [
        lambda matrix: fast.reg_scm(X, matrix, 0.5),
        lambda matrix: fast.reg_tyler(X, matrix, 0.5),
        lambda matrix: fast.kl_gaussian(SAME, matrix),
        lambda matrix: fast.matched_filter(matrix, X.iloc[0], np.ones(3)),
        lambda matrix: fast.Stream("scm", matrix, 0.5).update(X),
        two_batches,
    ],
)
def test_labels_in_another_order_get_a_warning(call):
    call(SAME)
    with pytest.warns(UserWarning, match=r"\['b', 'a', 'c'\].*by position") as caught:
        call(OTHER)
    assert [one.filename for one in caught] == [__file__]


def test_labels_that_say_nothing_get_none():
    plain = fast.reg_scm(X.to_numpy(), np.eye(3), 0.5).matrix
    assert np.allclose(fast.reg_scm(X, pd.DataFrame(np.eye(3)), 0.5).matrix, plain)


def test_an_arrow_table_is_known_by_its_names():
    model = RegularizedSCM(alpha=0.5, prior=OTHER).fit(pa.table(X))
    assert model._labels == ["a", "b", "c"]
    assert np.array_equal(
        model.covariance_, RegularizedSCM(alpha=0.5, prior=SAME).fit(X).covariance_
    )


def test_what_is_out_of_scope_is_refused_with_advice():
    with pytest.raises(InputError, match=r"NaN.*drop or fill"):
        fast.reg_scm(X.shift(), SAME, 0.5)
    with pytest.raises(InputError, match=r"<NA>.*drop or fill"):
        fast.reg_scm(X.shift().convert_dtypes(), SAME, 0.5)
    with pytest.raises(InputError, match=r"NaN at position \[0, 0\]. Drop"):
        RegularizedSCM().fit(X.shift())
    with pytest.raises(InputError, match=r"X.reshape\(-1, X.shape\[-1\]\)"):
        RegularizedSCM().fit(np.ones((4, 5, 3)))
    for fit in (RegularizedSCM().fit, RegularizedSCM().partial_fit):
        with pytest.raises(TypeError, match=r"sample_weight'\. Repeat each row"):
            fit(X, sample_weight=np.ones(20))
