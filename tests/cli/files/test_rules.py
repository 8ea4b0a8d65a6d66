"""What is left out behaves as it is named; what is in doubt is said; and the advice works."""

import re

import numpy as np
import pandas as pd
import pytest

from regcov import InputError

RNG = np.random.default_rng(0)
X = RNG.standard_normal((30, 2)).round(4)
COUNTS = RNG.poisson(20, (30, 3))
STEPS = np.arange(30)


def lines(values, header=None, separator=","):
    rows = [header] * bool(header) + [separator.join(map(str, row)) for row in values]
    return "\n".join(rows) + "\n"


def beside(name, column):
    return lines([[first, *row] for first, row in zip(column, X, strict=True)], f"{name},a,b")


def advice(text, option):
    return re.findall(rf"{option} [\d,-]*[\d-]", str(text))


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("id", 7 + np.cumsum(COUNTS[:, 0])),
        ("id", RNG.permutation(30)),
        ("id", np.r_[STEPS[10:] * 3, STEPS[:10] * 2]),
        ("No", STEPS + 100),
        ("T", STEPS / 256),
        ("t", np.cumsum(RNG.random(30))),
        ("Time (s)", np.tile(STEPS[:15] / 8, 2)),
        ("timestamp", 1557936053329 - STEPS // 2),
        ("Date", 45000 + RNG.permutation(30)),
        ("", np.sort(X[:, 0])),
        ("", COUNTS[:, 0]),
    ],
)
def test_a_counter_or_clock_with_its_name_is_left_out(samples, name, column):
    table = samples(beside(name, column))
    assert np.array_equal(table.values, X)
    assert table.notes[0].startswith("left out column 1")


@pytest.mark.parametrize("name", ["id", "index", "NO", "T", "t", "time", "day", "Date", "number"])
@pytest.mark.parametrize("column", [X[:, 0] + 1, RNG.permutation(500)[:30]])
def test_no_column_is_left_out_for_its_name_alone(samples, name, column):
    assert np.array_equal(samples(beside(name, column)).values, np.c_[column, X])


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("x", np.sort(X[:, 0])),
        ("T", np.sort(X[:, 0])),
        ("NO", np.sort(RNG.permutation(500)[:30])),
        ("x", 1557936053 - STEPS // 2),
        ("x", 1557936053 + RNG.permutation(900)[:30]),
        ("x", STEPS / 256),
        ("x", STEPS % 10),
        ("x", STEPS // 15),
    ],
)
def test_what_only_looks_like_a_clock_stays_with_a_note(samples, name, column):
    text = beside(name, column)
    table = samples(text)
    assert np.array_equal(table.values, np.c_[column, X])
    assert np.array_equal(samples(text, *advice(table.notes, "--columns")).values, X)
    np.save("x.npy", table.values)
    assert advice(samples("x.npy").notes, "--columns") == ["--columns 2-3"]


@pytest.mark.parametrize("header", [None, "a,b,c"])
def test_ordinary_data_are_read_whole_and_seldom_get_a_note(samples, header):
    rng, notes = np.random.default_rng(1), 0
    for count in (8, 15, 30, 100) * 5:
        shape = (count, 3)
        for values in (rng.normal(size=shape), rng.poisson(3, shape), rng.integers(-99, 99, shape)):
            table = samples(lines(values, header))
            assert np.array_equal(table.values, values)
            notes += bool(table.notes)
    assert notes <= 1


@pytest.mark.parametrize("header", [None, "a,b"])
@pytest.mark.parametrize(
    "first", [[812.5, -1304.25], [1000, 1000], [13.5, 11.5], [900, -700], [0.5, 1e4]]
)
def test_a_far_first_row_stays_with_a_note(samples, header, first):
    text = lines([first, *X], header)
    table = samples(text)
    assert np.array_equal(table.values, [first, *X])
    assert np.array_equal(samples(text, *advice(table.notes, "--rows")).values, X)
    np.save("x.npy", table.values)
    assert np.array_equal(samples("x.npy", *advice(samples("x.npy").notes, "--rows")).values, X)


def test_codes_over_whole_numbers_get_a_note(samples):
    text = lines(COUNTS, "7203,6758,9984")
    table = samples(text, *advice(samples(text).notes, "--header"))
    assert np.array_equal(table.values, COUNTS)
    assert table.names == ["7203", "6758", "9984"]


@pytest.mark.parametrize(
    "text",
    [
        lines([[f'"s {k}"', *row] for k, row in enumerate(X)], '"1940" "1945"', " "),
        lines([[k, *row] for k, row in enumerate(X, 1)], "1 2", " "),
        lines([[k / 8, *row] for k, row in enumerate(X)], "time,0,1"),
        lines([[9 + k / 8, *row] for k, row in enumerate(X)], ",142.24,144.78"),
        lines(X, "Quarterly report\n7203,6758"),
    ],
)
def test_a_header_of_numbers_is_taken_or_asked_about(samples, text):
    try:
        table = samples(text)
    except InputError as error:
        table = samples(text, advice(error, "--header")[0])
    assert np.array_equal(table.values, X)


@pytest.mark.parametrize("margin", ["", ",", ",,,"])
def test_a_title_in_a_margin_is_no_header(samples, margin):
    table = pd.DataFrame(X, [f"s{k}" for k in STEPS]).to_csv().splitlines()
    text = "".join(f"{margin}{line}\n" for line in ["Run 7 of May,,", *table])
    assert samples(text).names == ["0", "1"]
    assert np.array_equal(samples(text).values, X)


def test_one_column_with_decimal_commas(samples):
    assert samples("1,67\n-0,89\n2,5\n").values.tolist() == [[1.67], [-0.89], [2.5]]
    assert samples("0,05\n" * 9 + "\nCopyright 2024 Me\n").values.shape == (9, 1)
    assert samples("1,67\n2,5\n", "--decimal comma").values.tolist() == [[1.67], [2.5]]
    assert samples("1,67\n2,5\n").values.tolist() == [[1, 67], [2, 5]]


def test_a_second_header_of_numbers_is_in_doubt_without_an_index(samples):
    text = "re,re\n" + lines(X, "0,1")
    with pytest.raises(InputError, match="may be a header") as caught:
        samples(text)
    as_header, as_sample = advice(caught.value, "--header")
    assert np.array_equal(samples(text, as_header).values, X)
    assert np.array_equal(samples(text, as_sample).values, [[0, 1], *X])


@pytest.mark.parametrize("digits", [1, 9])
@pytest.mark.parametrize("names", [["Total"], ["mean", "std"], ["Sum", "Median", "min", "max"]])
def test_a_total_is_left_out_if_it_is_one(samples, names, digits):
    frame = pd.DataFrame(X, [f"s{k}" for k in STEPS], ["a", "b"])
    totals = frame.agg([name.lower().replace("total", "sum") for name in names]).set_axis(names)
    table = samples(pd.concat([frame, totals.round(digits)]).to_csv())
    assert np.array_equal(table.values, X)
    assert "as a summary" in table.notes[-1]
    table = samples(pd.concat([frame, totals + 3]).to_csv())
    assert len(table.values) == len(X) + len(names)
    assert "as data, in spite of the label" in table.notes[-1]


def test_a_total_with_thousands_marks_and_one_without_its_name(samples):
    text = 'who,a,b\nx,"1,200",0.5\ny,900,1.5\nz,"2,000",3\nTotal,"4,100",5\n'
    assert len(samples(text).values) == 3
    assert "line 5 is the sum" in samples(text.replace("Total", "Gesamt")).notes[-1]


FIRST, SECOND = X[:20], X[20:]
DATED = pd.DataFrame(X, pd.date_range("2024-01-01", periods=30), ["a", "b"])
TWO_TABLES = {
    "header again": lines(FIRST, "a,b") + lines(SECOND, "a,b"),
    "another header": lines(FIRST, "a,b") + lines(SECOND, "c,d"),
    "title": lines(FIRST, "a,b") + lines(SECOND, "Annual figures"),
    "padded title": lines(FIRST, "a,b") + ",\n" + lines(SECOND, "Annual,"),
    "title with a number": lines(FIRST, "a b", " ") + "\n" + lines(SECOND, "Run 2", " "),
    "savetxt twice": lines(FIRST, "# a b", " ") + lines(SECOND, "# a b", " "),
    "numbered comments": lines(FIRST, "# run 1") + lines(SECOND, "# run 2"),
    "comments under a title": "Report\n" + lines(FIRST, "# a,b") + lines(SECOND, "# c,d"),
    "pandas twice": pd.DataFrame(FIRST).to_csv() + pd.DataFrame(SECOND).to_csv(),
    "no index": lines(FIRST, "0,1") + lines(SECOND, "0,1"),
    "dates": DATED[:20].to_csv() + "Annual\n" + DATED[20:].to_csv(),
    "codes": DATED[:20].to_csv() + DATED[20:].to_csv(header=[7203, 6758], index_label="Day"),
    "wider": lines(FIRST, "a,b") + "\n" + DATED[20:].to_csv(),
    "narrower": DATED[:20].to_csv() + "\n" + lines(SECOND, "a,b"),
}


@pytest.mark.parametrize("name", TWO_TABLES)
@pytest.mark.parametrize("options", ["", "--drop-missing"])
def test_two_tables_are_never_pooled(samples, name, options):
    with pytest.raises(InputError, match="a second table starts") as caught:
        samples(TWO_TABLES[name], options)
    first, second = advice(caught.value, "--rows")
    assert np.array_equal(samples(TWO_TABLES[name], first).values, FIRST)
    assert np.array_equal(samples(TWO_TABLES[name], second).values, SECOND)


def test_two_tables_with_one_sample_a_column(samples):
    text = "s,t,u\n1.5,2,3\n4,2.5,1\ns,t,u\n7,8,2.5\n"
    with pytest.raises(InputError, match="table ends above line 4") as caught:
        samples(text, "--transpose")
    table = samples(text, "--transpose " + advice(caught.value, "--rows")[0])
    assert np.array_equal(table.values, [[1.5, 4], [2, 2.5], [3, 1]])


@pytest.mark.parametrize("row", ["ND,ND", "NA,NA", "off,1.5", "1.5", "2.5 V,3 V"])
def test_a_damaged_sample_is_no_second_table(samples, row):
    text = lines(FIRST, "a,b") + lines(SECOND, row)
    assert np.array_equal(samples(text, "--drop-missing").values, X)


@pytest.mark.parametrize("name", ["x.csv", "x.xlsx", "bare.csv"])
@pytest.mark.parametrize(
    ("span", "rows"),
    [("12-21", range(10, 20)), ("25-", range(23, 30)), ("1-4,9-12", np.r_[:3, 7:11])],
)
def test_rows_counts_lines_and_keeps_the_header(samples, name, span, rows):
    pd.DataFrame(X).to_csv("x.csv")
    pd.DataFrame(X).to_excel("x.xlsx")
    with open("bare.csv", "w") as file:
        file.write("# no names\n" + pd.DataFrame(X).to_csv(header=False))
    table = samples(name, f"--rows {span}")
    assert np.array_equal(table.values, X[rows])
    assert table.rows.places.tolist() == [row + 2 for row in rows]
    assert table.names == (None if name == "bare.csv" else ["0", "1"])


@pytest.mark.parametrize("span", ["0-3", "5-2", "-4", "4-9,2-3", "a", "2-,9-"])
def test_bad_rows(samples, span, capsys):
    with pytest.raises(SystemExit):
        samples(lines(X), f"--rows={span}")
    assert "rising line numbers" in capsys.readouterr().err


def test_every_line_that_is_left_out_is_reported(samples):
    text = "# by me\nReport\na,b\nV,V\n1.5,2\n\n,\n% pause\n2.5,1\n\nCopyright 2024 Me\n# end\n"
    assert samples(text).notes == [
        'skipped lines 2, 4 above the data: "Report"',
        'skipped line 11 below the data: "Copyright 2024 Me"',
        'skipped lines 1, 8, 12 as comments: "by me"',
        "skipped line 6 as blank; if another table starts there, see --rows",
        "dropped 1 with no cell filled: data row 2 (line 7)",
    ]


@pytest.mark.parametrize("name", ["x.csv", "x.xlsx"])
@pytest.mark.parametrize("row", [0, 7])
def test_an_empty_row_keeps_its_place(samples, name, row):
    frame = pd.DataFrame(np.insert(X, row, np.nan, axis=0), columns=["a", "b"])
    (frame.to_csv if name == "x.csv" else frame.to_excel)(name, index=False)
    assert np.flatnonzero(~samples(name).present).tolist() == [row]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("tag,a\n#1,1.5\n#2,2.5\n#3,0.5\n", 3),
        ("tag,a\nx,1.5\n# y,2.5\nz,0.5\n", 2),
        ("tag,a\nx,1.5\n#see below\nz,0.5\n", 2),
        ("day,a\n2024-01-01,1.5\n#2024-01-02,2.5\n2024-01-03,0.5\n", 2),
        ("a,b\n1.5,2\n#2.5,3\n0.5,1\n", 2),
    ],
)
def test_a_hash_starts_a_label_only_among_labels(samples, text, count):
    assert len(samples(text).values) == count


def test_a_word_among_dates_gets_a_note(samples):
    text = DATED.to_csv().replace("2024-01-09", "Holiday")
    years = samples(DATED.to_csv() + "2023,1.5,2\n2024,0.5,1\n", "--columns a,b")
    assert 'lines 32-33 as data, in spite of the label "2023"' in years.notes[-1]
    assert 'line 10 as data, in spite of the label "Holiday"' in samples(text).notes[-1]


def test_a_stray_quote_cannot_swallow_one_row(samples):
    with pytest.raises(InputError, match="line 2 opens a quotation"):
        samples('who,a,b\n"w,1.5,2\nx",0.5,4\ny,2.5,1\nz,3.5,1\n')
    assert len(samples('a,b,note\n1.5,2,"eyes\nclosed, 5"\n0.5,4,ok\n').values) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1.5,2\n(2.5),1\n0.5,3\n", "write it as a plain number$"),
        ("a,b\n1.5,x\n2.5,x\n0.5,3\n", "--columns$"),
        ("a,b\n1.5,\n,1\n", "every row .* is empty; there are gaps .* with --columns$"),
    ],
)
def test_dropping_rows_is_not_advised_where_it_would_mislead(samples, text, cause):
    with pytest.raises(InputError, match=cause):
        samples(text)


def test_iq(samples):
    np.save("x.npy", np.array([[1, 2, 3, -4], [5, 6, 7, 8]], np.int16))
    assert np.array_equal(samples("x.npy", "--iq").values, [[1 + 2j, 3 - 4j], [5 + 6j, 7 + 8j]])
    assert samples("x.npy", "--iq --columns 1,3").values[0] == 1 + 3j
    assert samples("x.npy", "--iq --transpose").values[1] == 2 + 6j
    assert samples(beside("t", STEPS / 8), "--iq").names == ["a+jb"]
    with pytest.raises(InputError, match="pairs of columns, but there are 3"):
        samples("x.npy", "--iq --columns 1-3")
    with pytest.raises(InputError, match="complex already"):
        samples("1+2i,3\n4,5\n", "--iq")


@pytest.mark.parametrize(
    ("names", "order", "first"),
    [("I0,I1,Q0,Q1", "1,3,2,4", [1 + 3j, 2 + 4j]), ("Q0,I0,Q1,I1", "2,1,4,3", [2 + 1j, 4 + 3j])],
)
def test_iq_never_pairs_columns_against_their_names(samples, names, order, first):
    text, options = f"{names}\n1,2,3,4\n-5,0.5,7,2\n3,1,-2,6\n", f"--iq --columns {order}"
    assert options in "".join(samples(text).notes)
    with pytest.raises(InputError, match=options):
        samples(text, "--iq")
    assert samples(text, options).values[0].tolist() == first


@pytest.mark.parametrize(
    ("names", "hint"),
    [
        ("rx1_I,rx1_Q", True),
        ("Re,Im", True),
        ("real0,imag0", True),
        ("I0,Q1", False),
        ("a,b", False),
    ],
)
def test_the_hint_at_iq(samples, names, hint):
    assert ("--iq" in "".join(samples(lines(X, names)).notes)) == hint
