"""Imports point one way, and an estimator lives in one file of each folder."""

import ast
import graphlib
import inspect
import subprocess
import sys
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pytest

import regcov
from regcov.catalogue import ESTIMATORS, FUNCTIONS, PAPER_ESTIMATORS, REQUIRED
from support import ROOT

ABOVE = ["regcov.verification", "regcov.cli"]
IMPLEMENTATIONS = ["regcov.fast", "regcov.reference"]
FORBIDDEN = {
    "common": [*IMPLEMENTATIONS, *ABOVE, "numpy", "scipy", "mpmath"],
    "fast": ["regcov.reference", *ABOVE, "mpmath", "gmpy2"],
    "reference": ["regcov.fast", *ABOVE],
    "verification": ["regcov.cli", "pytest"],
    "verification/models": [*IMPLEMENTATIONS, "regcov.verification.oracle"],
    "cli": ["pytest"],
}
SOURCE = [path for top in FORBIDDEN if "/" not in top for path in (ROOT / top).rglob("*.py")]
METHODS = ("prior_term", "curvature", "score")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path}: a relative import would hide from this test"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_point_one_way(folder):
    found = [(path, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    forbidden = (*FORBIDDEN[folder], "quadpy")  # which is GPL-3
    assert found
    assert not [(path, name) for path, name in found if name.startswith(forbidden)]


def test_no_two_folders_import_each_other():
    """Nor do they through a chain of other folders, or of the files beside them."""
    needs = defaultdict(set)
    for path in SOURCE:
        own = path.relative_to(ROOT).with_suffix("").parts
        for name in imports(path):
            other = name.split(".")[1:]
            for depth in range(2, min(len(own), len(other)) + 1):
                one, two = Path(*own[:depth]), Path(*other[:depth])
                is_sibling = name.startswith("regcov.") and one != two and one.parent == two.parent
                if is_sibling and ((ROOT / one).is_dir() or (ROOT / two).is_dir()):
                    needs[one].add(two)
    assert needs
    graphlib.TopologicalSorter(needs).prepare()


def test_no_two_files_import_each_other():
    def module(path):
        parts = path.relative_to(ROOT).with_suffix("").parts
        return ".".join(["regcov", *(part for part in parts if part not in ("common", "__init__"))])

    files = {module(path): path for path in SOURCE}
    needs = {
        own: {name if name in files else name.rpartition(".")[0] for name in imports(path)} - {own}
        for own, path in files.items()
    }
    graphlib.TopologicalSorter(needs).prepare()


def test_no_code_compares_the_name_of_a_function():
    names, found = {*FUNCTIONS, *PAPER_ESTIMATORS}, []
    for path in SOURCE:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Compare | ast.MatchValue):
                constants = {one.value for one in ast.walk(node) if isinstance(one, ast.Constant)}
                found += [f"{path}:{node.lineno}"] * bool(constants & names)
    assert found == []


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("package", IMPLEMENTATIONS)
def test_an_estimator_has_the_same_file_and_methods_in_both(package, name):
    module = import_module(f"{package}.estimators.{name}")
    assert getattr(import_module(package), name) is getattr(module, name)
    estimator = getattr(module, name.title().replace("_", ""))
    assert [method for method in METHODS if not hasattr(estimator, method)] == []


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("package", IMPLEMENTATIONS)
def test_the_catalogue_has_the_true_signature(package, name):
    entry, function = FUNCTIONS[name], getattr(import_module(package), name)
    parameters = inspect.signature(function).parameters
    positional = [key for key, one in parameters.items() if one.kind is not one.KEYWORD_ONLY]
    assert tuple(positional) == entry.positional
    for key, default in entry.options.items():
        assert parameters[key].default == (
            inspect.Parameter.empty if default is REQUIRED else default
        )


def test_the_fast_path_loads_no_optional_or_heavy_package():
    code = "import sys, regcov.fast; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "regcov.fast" in loaded
    assert not {"sklearn", "matplotlib", "sympy", "hypothesis", "distributed"} & set(loaded)


def test_the_errors_are_of_the_promised_kinds():
    assert issubclass(regcov.InputError, ValueError)
    assert issubclass(regcov.NoSolutionError, ValueError)
    assert issubclass(regcov.PrecisionError, ArithmeticError)
    assert issubclass(regcov.ConvergenceWarning, Warning)
