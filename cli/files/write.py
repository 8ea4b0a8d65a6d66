"""Write an estimate as .csv, .npy, .mat or .json, with no digit lost."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import escape_name
from regcov.verification.oracle.arrays import decode

FLOAT64_DIGITS = 15  # that survive any trip through a float64


def require_format(path: Path, digits: int | None) -> None:
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"--out {path}: the name must end in {', '.join(_WRITERS)}")
    if suffix in (".npy", ".mat") and (digits or 0) > FLOAT64_DIGITS:
        raise InputError(
            f"--out {path}: {suffix} holds float64, which would lose some of the {digits} digits; "
            "write .csv or .json"
        )


def write_result(path: Path, result: dict[str, Any]) -> None:
    """Write `result`, which has "matrix" in the JSON form and "channels"."""
    _WRITERS[path.suffix.lower()](path, result)


def as_json(result: dict[str, Any]) -> str:
    return json.dumps(result, allow_nan=False)


def matrix_cells(form: dict[str, Any], spec: str = "") -> list[list[str]]:
    """The entries as text, by default the shortest that reads back exactly."""
    cells = [format(entry, spec) for entry in form["real"]]
    if "imag" in form:
        parts = zip(cells, (format(entry, spec) for entry in form["imag"]), strict=True)
        cells = [f"{real}{'' if imag[0] == '-' else '+'}{imag}j" for real, imag in parts]
    d = form["shape"][1]
    return [cells[start : start + d] for start in range(0, len(cells), d)]


def _write_csv(path: Path, result: dict[str, Any]) -> None:
    names = [escape_name(name) for name in result["channels"] or []]
    # Without its mark, Excel takes UTF-8 for the local code page.
    encoding = "utf-8" if "".join(names).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        if names:
            # Quotes keep a name whole under any separator, and "#a" from being a comment.
            plain = all(name.replace(".", "_").isidentifier() for name in names)
            quoting: Any = csv.QUOTE_MINIMAL if plain else csv.QUOTE_ALL
            csv.writer(file, lineterminator="\n", quoting=quoting).writerow(names)
        csv.writer(file, lineterminator="\n").writerows(matrix_cells(result["matrix"]))


def _write_npy(path: Path, result: dict[str, Any]) -> None:
    with path.open("wb") as file:
        np.save(file, decode(result["matrix"], "matrix"))


def _write_mat(path: Path, result: dict[str, Any]) -> None:
    from scipy.io import savemat  # slow to import, and seldom needed

    variables = {"matrix": decode(result["matrix"], "matrix")}
    if result["channels"]:
        variables["channels"] = np.array(result["channels"], dtype=object)
    savemat(path, variables, appendmat=False)


def _write_json(path: Path, result: dict[str, Any]) -> None:
    path.write_text(as_json(result) + "\n", encoding="utf-8")


_WRITERS = {".csv": _write_csv, ".npy": _write_npy, ".mat": _write_mat, ".json": _write_json}
