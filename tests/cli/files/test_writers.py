"""What pandas, NumPy, R and Octave write is read rightly, or refused with advice that works."""

import re
import shutil
import subprocess
from itertools import product
from pathlib import Path

import h5py
import numpy
import numpy as np
import pandas
import pandas as pd
import pytest
import scipy.io
import scipy.io.wavfile

from regcov import InputError

# Few digits, which every writer keeps.
X = np.random.default_rng(0).standard_normal((12, 4)).round(3)
Z = X[:, :2] + 1j * X[:, 2:]
COLUMNS = {
    "numbers": None,
    "names": list("abcd"),
    "tickers": [7203, 6758, 9984, 1301],
    "levels": pd.MultiIndex.from_product([["re", "im"], [0, 1]]),
    "named levels": pd.MultiIndex.from_product([["Close", "Open"], ["A", "B"]], names=["P", "T"]),
    "numbers on top": pd.MultiIndex.from_product([[0, 1], ["x", "y"]]),
}
INDICES = {
    "numbers": None,
    "shuffled": np.random.default_rng(0).permutation(40)[:12],
    "labels": [f"s {k}" for k in range(12)],
    "named labels": pd.Index([f"s{k}" for k in range(12)], name="who"),
    "dates": pd.date_range("2024-01-01", periods=12, tz="UTC").tz_localize(None).rename("Date"),
    "times": np.arange(12) / 256,
    "levels": pd.MultiIndex.from_product([[1, 2, 3], range(4)]),
    "mixed levels": pd.MultiIndex.from_product([["x", "y", "z"], range(4)]),
}


def followed(samples, name, run=None):
    """The table, after taking the first advice of each refusal. `run` runs advised code."""
    options = ""
    for _ in range(3):
        try:
            table = samples(name, options)
        except InputError as error:
            message = str(error)
        else:
            # Where the names of the header's rows stand over the index, only a note can tell.
            if not (message := next((n for n in table.notes if "pass --columns" in n), "")):
                return table.values
            assert re.search(r'column \d \("P', message), message
        if code := re.search(r"in (Python|R|Octave), (?:load it and )?run (.*?)(, or |$)", message):
            (run or in_python)(code[2].replace("FILE", f'"{name}"'), name)
            name = re.search(r"data\.\w+", code[2])[0]
        else:
            option = re.search(r"--(header|rows|columns|decimal) \S*\w|--drop-missing", message)
            assert option, message
            options += f" {option[0]}"
    pytest.fail(message)


def in_python(code, name):
    exec(code, {"numpy": numpy, "pandas": pandas, "scipy": scipy, "h5py": h5py, "NAME": "x"})


@pytest.mark.parametrize(("columns", "index"), list(product(COLUMNS, INDICES)))
def test_pandas(samples, columns, index):
    frame = pd.DataFrame(X, INDICES[index], COLUMNS[columns])
    frame.to_csv("x.csv")
    frame.to_csv("x.tsv.gz", sep="\t", decimal=",", float_format="%.4f")
    frame.to_csv("bare.csv", index=False)
    frame.to_excel("x.xlsx")
    for name in ("x.csv", "x.tsv.gz", "bare.csv", "x.xlsx"):
        assert np.array_equal(followed(samples, name), X), name


@pytest.mark.parametrize(
    "save",
    [
        *(
            lambda frame, name, orient=orient: frame.to_json(name, orient=orient)
            for orient in ("columns", "index", "records", "split", "table", "values")
        ),
        lambda frame, name: frame.to_json(name, orient="records", lines=True),
        lambda frame, name: frame.to_stata(name),
        lambda frame, name: frame.to_parquet(name),
        lambda frame, name: frame.to_feather(name),
        lambda frame, name: Path(name).write_text(frame.to_string()),
        lambda frame, name: np.save(name, frame.to_records(index=False)),
        lambda frame, name: np.savetxt(name, frame, header="a b c d", footer="end"),
        lambda frame, name: Path(name).write_text(str(frame.to_numpy().tolist())),
        lambda frame, name: scipy.io.wavfile.write(name, 8000, frame.to_numpy()),
        lambda frame, name: scipy.io.mmwrite(Path(name).open("wb"), frame.to_numpy()),  # noqa: SIM115
        lambda frame, name: h5py.File(name, "w").create_dataset("x", data=frame).file.close(),
    ],
)
def test_other_ways_of_python(samples, save):
    save(pd.DataFrame(X, columns=list("abcd")), "x.npy")
    # pandas' reader of JSON can be off in the last place.
    assert np.allclose(followed(samples, "x.npy"), X, rtol=1e-15, atol=0)


@pytest.mark.parametrize(
    ("save", "name"),
    [
        (lambda frame: frame.to_pickle("x"), "pickle"),
        (lambda frame: frame.to_html("x"), "HTML"),
        (lambda frame: frame.to_csv("x", compression="zip"), "zip archive"),
        (lambda frame: frame.to_csv("x", compression="tar"), "tar archive"),
        (lambda frame: frame.to_numpy().tofile("x"), "numpy.fromfile"),
        (lambda frame: Path("x").write_text(frame.to_string(max_rows=6)), "cut short"),
    ],
)
def test_what_is_not_read_is_named(samples, save, name):
    save(pd.DataFrame(X))
    with pytest.raises(InputError, match=name):
        samples("x")


def needs(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")


def check_folder(samples, run):
    files = sorted(Path().glob("[xz]_*"))
    assert files
    for path in files:
        expected = X if path.name[0] == "x" else Z
        assert np.array_equal(followed(samples, path.name, run), expected), path


R_WRITERS = """
x <- unname(as.matrix(read.table("in.txt"))); z <- x[, 1:2] + 1i * x[, 3:4]; d <- data.frame(x)
named <- d; rownames(named) <- paste("s", 1:12)
dated <- cbind(day = as.Date("2024-01-01") + 0:11, d)
for (name in c("x", "z", "d", "named", "dated")) {
  value <- get(name); to <- function(way) paste0(if (name == "z") "z_" else "x_", name, way)
  write.csv(value, to("1")); write.csv(value, to("2"), row.names = FALSE, quote = FALSE)
  write.csv2(value, to("3")); write.table(value, to("4")); write.csv(value, gzfile(to("5")))
  write.table(value, to("6"), sep = "\\t", col.names = NA)
  write.table(value, to("7"), row.names = FALSE, col.names = FALSE)
}
write(t(x), "x_write", ncolumns = 4); capture.output(x, file = "x_print")
saveRDS(d, "x_rds"); saveRDS(x, "x_text_rds", ascii = TRUE); save(d, file = "x_rdata")
"""


def test_r(samples):
    def run(code, _=None):
        subprocess.run(["Rscript", "-e", code], check=True, capture_output=True)

    needs("Rscript")
    np.savetxt("in.txt", X)
    Path("write.R").write_text(R_WRITERS)
    run('source("write.R")')
    check_folder(samples, run)


OCTAVE_WRITERS = """
x = load("in.txt"); z = complex(x(:, 1:2), x(:, 3:4)); fs = 250;
run.rx.samples = z; run.name = "a";
csvwrite("x_csv", x); csvwrite("z_csv", z);
dlmwrite("x_tab", x, "\\t"); dlmwrite("z_space", z, " ");
save -ascii x_ascii x; save -ascii -double -tabs x_double x;
save x_text x; save z_text z;
save -zip x_zip x; save -v4 x_v4.mat x; save -v6 z_v6 z fs; save -v7 z_struct run fs;
save -binary x_binary x; save x_two x fs; save z_text_struct run;
file = fopen("x_printf", "w"); fprintf(file, "%8.3f %8.3f %8.3f %8.3f\\n", x'); fclose(file);
file = fopen("z_display", "w"); fputs(file, evalc("z")); fclose(file);
"""


@pytest.mark.slow
def test_octave(samples):
    def run(code, name=None):
        code = f'load("{name}"); {code}' if name else code
        subprocess.run(
            ["octave", "--no-gui", "--norc", "--eval", code], check=True, capture_output=True
        )

    needs("octave")
    np.savetxt("in.txt", X)
    run(OCTAVE_WRITERS)
    check_folder(samples, run)
