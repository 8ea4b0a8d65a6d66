"""The manual's and the docstrings' examples run, and the manual's links lead somewhere."""

import doctest
import importlib
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig

import numpy as np
import pytest

from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = [
    "regcov",
    "regcov.fast",
    "regcov.fast.sklearn",
    "regcov.reference",
    "regcov.verification",
    "regcov.verification.strategies",
]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


def name(page):
    return page.name


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "example.py"
    script.write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    if any(key.startswith("test_") for key in runpy.run_path(str(script))):
        subprocess.run([sys.executable, "-m", "pytest", script], check=True)


def test_the_suite_that_the_manual_shows_is_the_examples():
    (shown,) = blocks(ROOT / "docs/testing.md", "py")
    assert shown == text(ROOT / "examples/c_port/test_port.py")


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for bash")
@pytest.mark.parametrize("page", ["estimating.md", "files.md", "formats.md", "misprints.md"])
def test_shell_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    script = "".join(blocks(ROOT / "docs" / page, "sh"))
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, check=True)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("package", PUBLIC)
def test_every_public_name_is_in_the_api_page(package):
    names = importlib.import_module(package).__all__
    assert names
    assert not [key for key in names if not re.search(rf"\b{key}\b", text(ROOT / "docs/api.md"))]


@pytest.mark.parametrize("package", ["regcov.fast", "regcov.fast.sklearn", "regcov.verification"])
def test_docstring_examples(package):
    module, runner = importlib.import_module(package), doctest.DocTestRunner()
    for key in module.__all__:
        for test in doctest.DocTestFinder().find(getattr(module, key), extraglobs={"np": np}):
            runner.run(test)
    assert runner.tries and not runner.failures


def test_the_papers_table_names_code_that_exists():
    table = text(ROOT / "docs/layout.md").split("## From the paper")[1].split("\n## ")[0]
    found = re.findall(r"`([\w/]+\.py)`((?:[:,] `\w+`)*)", table)
    assert found
    for path, names in found:
        homes = [ROOT / top / path for top in ("", "fast", "reference", "verification")]
        sources = [text(home) for home in homes if home.exists()]
        assert sources, path
        for key in re.findall(r"\w+", names):
            assert all(f"def {key}(" in source for source in sources), (path, key)
