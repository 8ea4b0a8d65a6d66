"""A long file, most of which goes to NumPy's parser, is read as a short one is."""

import tracemalloc
from itertools import product

import numpy as np
import pytest

from regcov import InputError
from regcov.cli.files import bulk, limits, pattern, text
from regcov.cli.files.table import Choices

X = np.random.default_rng(0).standard_normal((44, 3)).round(5)
DAYS = np.datetime64("2024-01-01") + np.arange(len(X))
CELLS = [list(map(str, row)) for row in X]
TABLES = {
    "plain": [["a", "b", "c"], *CELLS],
    "numbered names": [["0", "1", "2"], *CELLS],
    "dated": [["day", "a", "b", "c"], *([str(d), *r] for d, r in zip(DAYS, CELLS, strict=True))],
    "R": [['""', "a", "b", "c"], *([f'"{k}"', *row] for k, row in enumerate(CELLS, 1))],
    "labelled": [["who", "a", "b", "c"], *([f"s{k}", *row] for k, row in enumerate(CELLS))],
    "complex": [["a", "b"], *([str(complex(a, b)), str(c)] for a, b, c in X)],
}
ODD_CELLS = ["", "nan", "1e999", "ND", "(2.5)", "1_2", "1.5D-03", "1+2i", "7", "#4", "Total"]
ODD_CELLS += ['"1,234"', '"1.234"', '"0,5"', '"a\nb"', '"open', "$1.50", " 2.5 ", "−1"]
ODD_LINES = ["", " ", "# note", "Annual", "{header}", "{empty}", "1.5", "{row}{separator}9"]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(pattern, "HEAD", 20)
    monkeypatch.setattr(bulk, "_BLOCK_CELLS", 24)


def outcome(samples, content, options):
    try:
        table = samples(content, options)
    except InputError as error:
        return str(error)
    return (
        table.values.tolist(),
        table.names,
        table.notes,
        table.rows.places[table.present].tolist(),
    )


def spoilt(rows, separator):
    """The table as it is, and with one odd cell or line: in a block, at its end, or last."""
    lines = [separator.join(row) for row in rows]
    if separator == ";":
        lines = [line.replace(".", ",") for line in lines]
    yield lines
    parts = {"header": lines[0], "row": lines[1], "empty": separator * (len(rows[0]) - 1)}
    for place, line in product((27, 45), ODD_LINES):
        yield [*lines[:place], line.format(separator=separator, **parts), *lines[place:]]
    for (place, column), cell in product(((27, 0), (27, -1), (44, 0)), ODD_CELLS):
        cells = lines[place].split(separator)
        cells[column] = cell
        yield [*lines[:place], separator.join(cells), *lines[place + 1 :]]


@pytest.mark.parametrize(
    ("name", "separator"),
    [
        pytest.param(name, separator, marks=() if (name, separator) in QUICK else pytest.mark.slow)
        for QUICK in [{("plain", " "), ("dated", ";"), ("labelled", ",")}]
        for name, separator in product(TABLES, ",;\t ")
    ],
)
def test_the_same_answers_and_refusals(samples, monkeypatch, name, separator):
    contents = ["\n".join(lines) + "\n" for lines in spoilt(TABLES[name], separator)]
    cases = list(product(contents, ["", "--drop-missing"]))
    found = [outcome(samples, *case) for case in cases]
    monkeypatch.setattr(bulk.Parser, "suits", lambda *_: False)
    for case, one in zip(cases, found, strict=True):
        assert one == outcome(samples, *case), case


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("name", TABLES)
def test_the_parser_takes_the_plain_rows(samples, name, separator):
    table = samples("\n".join(next(spoilt(TABLES[name], separator))) + "\n")
    with open("data.csv", "rb") as file:
        assert text.read_text(file, Choices()).bulk_places.tolist()[-24:] == list(range(22, 46))
    assert np.array_equal(table.values[:, -1], X[:, -1])


def test_a_long_file_takes_under_three_times_its_array(samples, monkeypatch):
    monkeypatch.setattr(bulk, "_BLOCK_CELLS", 1200)
    values = np.tile(X.reshape(11, 12), (2000, 1))
    np.savetxt("long.csv", values, "%.5f", ",")
    tracemalloc.start()
    try:
        table = samples("long.csv")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.array_equal(table.values, values)
    assert peak < 3 * values.nbytes


@pytest.mark.parametrize("separator", [",", "  "])
@pytest.mark.parametrize("shape", [(100, 10), (2, 500), (1000, 1)])
def test_too_many_entries_are_counted_and_not_parsed(samples, monkeypatch, separator, shape):
    np.savetxt("x.csv", np.full(shape, 7), "%d", separator)
    monkeypatch.setattr(limits, "MAX_ENTRIES", 1000)
    assert samples("x.csv").values.shape == shape
    monkeypatch.setattr(limits, "MAX_ENTRIES", 999)
    monkeypatch.setattr(text, "gather", pytest.fail)
    with pytest.raises(InputError, match="over the limit of 999 entries"):
        samples("x.csv")
