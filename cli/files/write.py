"""Encode an estimate as .csv, .npy, .mat or .json, with no digit lost."""

import csv
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from regcov import InputError
from regcov.cli.files.cells import escape_name
from regcov.verification.oracle.arrays import decode

FLOAT64_DIGITS = 15  # decimal digits that a float64 always preserves


def require_format(path: Path, digits: int | None) -> None:
    suffix = path.suffix.lower()
    if suffix not in _ENCODERS:
        raise InputError(f"--out {path}: the name must end in {', '.join(_ENCODERS)}")
    if suffix in (".npy", ".mat") and (digits or 0) > FLOAT64_DIGITS:
        raise InputError(
            f"--out {path}: {suffix} holds float64, which would lose some of the {digits} digits; "
            "write .csv or .json"
        )


def encode_result(suffix: str, result: dict[str, Any]) -> bytes:
    """The content of a file for `result`, which has "matrix" in the JSON form and "channels"."""
    return _ENCODERS[suffix.lower()](result)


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


def _csv(result: dict[str, Any]) -> bytes:
    names, text = [escape_name(name) for name in result["channels"] or []], io.StringIO()
    if names:
        # Quotes keep a name whole under any separator, and "#a" from being a comment.
        plain = all(name.replace(".", "_").isidentifier() for name in names)
        quoting: Any = csv.QUOTE_MINIMAL if plain else csv.QUOTE_ALL
        csv.writer(text, lineterminator="\n", quoting=quoting).writerow(names)
    csv.writer(text, lineterminator="\n").writerows(matrix_cells(result["matrix"]))
    # Without a byte order mark, Excel takes UTF-8 for the local code page.
    return text.getvalue().encode("utf-8" if "".join(names).isascii() else "utf-8-sig", "replace")


def _npy(result: dict[str, Any]) -> bytes:
    np.save(buffer := io.BytesIO(), decode(result["matrix"], "matrix"))
    return buffer.getvalue()


def _mat(result: dict[str, Any]) -> bytes:
    from scipy.io import savemat  # slow to import, and seldom needed

    variables = {"matrix": decode(result["matrix"], "matrix")}
    if result["channels"]:
        variables["channels"] = np.array(result["channels"], dtype=object)
    buffer: Any = io.BytesIO()  # SciPy takes a file too, but its type stubs allow only a path
    savemat(buffer, variables)
    return bytes(buffer.getvalue())


def _json(result: dict[str, Any]) -> bytes:
    return f"{as_json(result)}\n".encode()


_ENCODERS = {".csv": _csv, ".npy": _npy, ".mat": _mat, ".json": _json}
