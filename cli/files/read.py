"""Read samples or a matrix from any file. Its content tells the format, not its name."""

import io
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from regcov import InputError
from regcov.cli.files.binary import read_mat, read_npy, read_npz
from regcov.cli.files.document import read_json
from regcov.cli.files.interpret import interpret
from regcov.cli.files.limits import require_bytes
from regcov.cli.files.spreadsheet import read_sheet
from regcov.cli.files.table import Choices, Table
from regcov.cli.files.text import find_encoding, read_text
from regcov.cli.files.variables import refuse_variable
from regcov.text import printable

STANDARD_INPUT = "-"
_REFUSED = {
    (b"MATLAB 7.3", b"\x89HDF"): "it is MATLAB v7.3 or HDF5: save it again with save(..., '-v7')",
    (b"Octave-1-",): "it is in Octave's binary format: save it again with save -v7",
    (b"\xd0\xcf\x11\xe0",): "it is an old .xls or a locked workbook: save it as .xlsx or .csv",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "it is a pickle, which is never loaded",
    (b"\x1f\x8b", b"\xfd7zXZ"): "it is compressed: unpack it first, or pipe it to standard input",
}


def source_name(source: str) -> str:
    return "standard input" if source == STANDARD_INPUT else printable(source)


def read_table(source: str, choices: Choices) -> Table:
    """The numbers in a file, or on standard input for "-". What is in doubt is refused."""
    try:
        return _parse(_content(source), Path(source).suffix.lower(), choices)
    except InputError as error:
        raise InputError(f"{source_name(source)}: {error}") from error


def read_matrix(source: str, samples: Table, choices: Choices) -> Table:
    """A matrix with a row and a column for each channel of `samples`, in their order."""
    d = samples.values.shape[1]
    table = read_table(source, replace(choices, size=d))
    if table.values.shape != (d, d):
        rows, columns = table.values.shape
        raise InputError(
            f"{source_name(source)}: it holds {rows} × {columns} numbers, but the samples have "
            f"{d} channels and need {d} × {d}"
        )
    ours, theirs = samples.names, table.names
    if not ours or not theirs or ours == theirs:
        return table
    if len(set(ours)) == d and set(ours) == set(theirs):
        order = [theirs.index(name) for name in ours]
        table = replace(table, values=table.values[np.ix_(order, order)], names=ours)
        return table.after(["put its channels in the samples' order, by their names"])
    return table.after(["its channels have other names than the samples', so go by position"])


def _content(source: str) -> bytes:
    if source == STANDARD_INPUT:
        return _drain(sys.stdin.buffer)
    try:
        require_bytes(Path(source).stat().st_size)
        with open(source, "rb") as stream:
            return _drain(stream)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from error


def _drain(stream: BinaryIO) -> bytes:
    """All of a stream, whose length is not known beforehand if it is a pipe."""
    content = io.BytesIO()
    while block := stream.read(2**24):
        require_bytes(content.tell() + len(block))
        content.write(block)
    return content.getvalue()


def _parse(data: bytes, suffix: str, choices: Choices) -> Table:
    if not data:
        raise InputError("it is empty")
    for starts, reason in _REFUSED.items():
        if data.startswith(starts):
            raise InputError(reason)
    if data.startswith(b"\x93NUMPY"):
        with _blaming(".npy"):
            return read_npy(data, choices)
    if data.startswith(b"PK\x03\x04"):
        return _parse_archive(data, choices)
    # MATLAB's version 4 has no signature, and "save -ascii" writes text into a .mat.
    if data[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or (suffix == ".mat" and 0 in data[:4]):
        with _blaming(".mat"):
            return read_mat(data, choices)
    if suffix == ".json" or re.match(rb'\s*(\{\s*"|\[\s*\[[^\]]*,)', data[:1000]):
        with _blaming("JSON"):
            return read_json(data.decode(choices.encoding or find_encoding(data)[0]), choices)
    refuse_variable(choices)
    return interpret(read_text(data, choices.encoding), choices)


def _parse_archive(data: bytes, choices: Choices) -> Table:
    with _blaming(".npz or .xlsx"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_bytes(sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" not in archive.namelist():
            return read_npz(archive, choices)
        grid = read_sheet(data, choices)
    return interpret(grid, choices)


@contextmanager
def _blaming(kind: str) -> Iterator[None]:
    """The libraries that read these formats raise errors of every type on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"it is not a sound {kind} file: {printable(str(error))}") from error
