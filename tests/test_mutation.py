"""A sample of the mutation benchmark, and that its candidates are right or wrong as it assumes."""

import random
import warnings

import pytest
from benchmarks.mutation import fails_a_case
from mutation import comparison
from mutation.mutants import DROPPED, every_mutant, wrong_mutants
from mutation.unusual import UNUSUAL

from regcov import fast
from regcov.verification import audit

CASES = 22


@pytest.mark.parametrize("function", comparison.FUNCTIONS)
def test_the_textbook_code_agrees_with_fast(function):
    for (samples, prior, alpha, p), answer in comparison.cases(function, CASES):
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # zero rows
            truth = getattr(fast, function)(samples, prior, alpha, p=p).matrix
        assert comparison.agrees(function, answer, truth)


@pytest.mark.slow
@pytest.mark.parametrize("entry", UNUSUAL, ids=lambda entry: entry.id)
def test_an_unusual_implementation_agrees_with_the_textbook(entry):
    assert comparison.first_difference(entry.build(), entry.function, CASES) is None


@pytest.mark.parametrize("mutant", random.Random(1).sample(wrong_mutants(), 24), ids=lambda m: m.id)
def test_the_audit_fails_a_mutant(mutant):
    assert fails_a_case(mutant.build(), mutant.function)


@pytest.mark.parametrize("entry", random.Random(1).sample(UNUSUAL, 2), ids=lambda one: one.id)
def test_the_audit_passes_an_unusual_implementation(entry):
    assert audit(entry.build(), entry.function, field="complex", alpha=0.25)


def test_the_list_of_dropped_mutants_fits_the_code():
    ids = [mutant.id for mutant in every_mutant()]
    assert len(set(ids)) == len(ids)
    assert set(DROPPED.read_text(encoding="utf-8").splitlines()) <= set(ids)
    assert len(wrong_mutants()) >= 400
