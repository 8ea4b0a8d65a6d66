import argparse
from pathlib import Path

import pytest

from regcov.cli import reading
from regcov.cli.files import matlab


@pytest.fixture(autouse=True)
def no_child(monkeypatch):
    """A process for each .mat file takes half a second. One test in test_read.py starts them."""
    monkeypatch.setattr(matlab, "in_child", lambda function, *args: function(*args))


@pytest.fixture
def samples(tmp_path, monkeypatch):
    """Read a file, or text with a line break in it, with the options of `regcov estimate`."""
    monkeypatch.chdir(tmp_path)
    parser = argparse.ArgumentParser()
    parser.add_argument("file")
    reading.add_arguments(parser.add_argument)

    def samples(source, options=""):
        if "\n" in str(source):
            Path("data.csv").write_text(source, encoding="utf-8")
            source = "data.csv"
        return reading.samples(parser.parse_args([str(source), *options.split()]))

    return samples
