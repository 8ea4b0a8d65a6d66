"""Data and assertions that several test files use."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from regcov.verification.oracle.arrays import decode
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.judge import judge

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("REGCOV_DATA", ROOT.parent / "shared" / "data"))

# 45-digit values, computed apart from this project.
KNOWN_VALUES = json.loads((ROOT / "tests" / "known_values.json").read_text())
NEIGHBOUR_VALUES = json.loads((ROOT / "tests" / "neighbour_values.json").read_text())


def known_arguments(case):
    return {
        name: decode(value, name) if isinstance(value, dict) else value
        for name, value in case["args"].items()
    }


def data_file(name):
    """The path of a real data set. Their licences keep them out of the project."""
    if not (DATA / name).is_file():
        pytest.skip(f"{name} is not shipped; set REGCOV_DATA to a folder that holds it")
    return DATA / name


def data_table(name):
    return np.loadtxt(data_file(name), delimiter=",", skiprows=1)


def gaussian(rng, shape, field="real"):
    """White noise of unit variance."""
    if field == "real":
        return rng.standard_normal(shape)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def assert_accurate(function, **arguments):
    """That a function of the fast path meets the accuracy rule here, with none of its excuses."""
    verdict = judge(Case(function.__name__, arguments), function(**arguments))
    assert verdict.passed and verdict.kind == "measured", verdict
