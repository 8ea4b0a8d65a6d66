"""Read a matrix from JSON: what --out and --json write, an array's form, or nested lists."""

import json
from typing import IO, Any

import numpy as np

from regcov import InputError
from regcov.cli.files.binary import array_table
from regcov.cli.files.dialect import find_encoding
from regcov.cli.files.table import Array, Choices, Table
from regcov.cli.files.variables import choose_variable, refuse_variable
from regcov.verification.oracle.arrays import decode

FORMAT_VERSION = 1
_FROM_PANDAS = (
    "it is JSON by columns or records, as pandas writes it: in Python, run "
    'pandas.read_json(FILE{}).to_csv("data.csv")'
)


def read_json(stream: IO[bytes], choices: Choices) -> Table:
    encoding = choices.encoding or find_encoding(stream)[0]
    document = _parsed(stream.read().decode(encoding))
    if choices.variable is None:
        _refuse_frames(document)
    if not isinstance(document, dict) or "real" in document:
        refuse_variable(choices)
        if (array := _array(document, "the array")) is None:
            raise InputError("its JSON is not a table of numbers with rows of one length")
        return array_table(array, None, choices)
    version = document.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"its format_version is {version!r}, and this regcov reads {FORMAT_VERSION}: "
            "a newer file needs a newer regcov"
        )
    if "format_version" in document and "matrix" in document and choices.variable is None:
        name, notes = "matrix", list[str]()
    else:
        arrays = {key: _array(value, "an array") for key, value in document.items()}
        shapes = {key: None if value is None else value.shape for key, value in arrays.items()}
        name, notes = choose_variable(shapes, choices, "key")
    if (array := _array(document[name], name)) is None:
        raise InputError('its "matrix" is not a table of numbers')
    names: Any = document.get("channels", document.get("columns"))  # ours, or pandas' "split"
    fits = isinstance(names, list) and (len(names),) == array.shape[1:]
    return array_table(array, list(map(str, names)) if fits else None, choices).after(notes)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        # If the first value is sound and an object follows it, the file has a record a line.
        _, end = json.JSONDecoder().raw_decode(text, len(text) - len(text.lstrip()))
        if text[end:].lstrip().startswith("{"):
            raise InputError(_FROM_PANDAS.format(", lines=True")) from error
        raise


def _refuse_frames(document: Any) -> None:
    """Refuse the forms of pandas' JSON that hold no array, with the call that reads each."""
    if isinstance(document, dict) and {"schema", "data"} <= document.keys():
        raise InputError(_FROM_PANDAS.format(', orient="table"'))
    parts = list(document.values()) if isinstance(document, dict) else document
    if not isinstance(parts, list) or not parts:
        return
    if all(isinstance(part, dict) and "real" not in part for part in parts):
        # If there are more outer keys than inner ones, each outer key is a sample.
        by_rows = isinstance(document, dict) and len(parts) > len(parts[0])
        raise InputError(_FROM_PANDAS.format(', orient="index"' if by_rows else ""))


def _array(value: Any, name: str) -> Array | None:
    if isinstance(value, dict):
        return decode(value, name) if "real" in value else None
    entries = np.array(value, dtype=object)
    if not isinstance(value, list) or not all(
        entry is None or type(entry) in (int, float) for entry in entries.flat
    ):
        return None
    return entries.astype(float)  # null becomes NaN, which is refused with its place
