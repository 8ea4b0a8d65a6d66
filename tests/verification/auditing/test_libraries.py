"""Public libraries, audited as they are: the manual's table must hold for each."""

import re
import runpy

import pytest

from support import ROOT

LIBRARIES = runpy.run_path(str(ROOT / "docs" / "libraries.py"))
QUICK = ("cov_tyler", "cov.shrink")


def steady(text):
    """Digits differ by machine, and the figures of random code by run."""
    return re.sub(r"\d+ digits|factor [\d.]+, withstands \d+%", "", text)


@pytest.mark.parametrize(
    "call",
    [
        one if one[1] in QUICK else pytest.param(one, marks=pytest.mark.slow)
        for one in LIBRARIES["CALLS"]
    ],
    ids=lambda call: f"{call[0]}-{call[1]}",
)
def test_a_library_gets_its_row(call):
    page = LIBRARIES["PAGE"].read_text(encoding="utf-8")
    if f"| {call[0]} {LIBRARIES['version'](call[0])} |" not in page:
        pytest.skip(f"the table's version of {call[0]} is not installed")
    assert steady(f"| {' | '.join(LIBRARIES['row'](*call))} |") in steady(page)
