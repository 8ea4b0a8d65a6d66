"""Read samples or a matrix from any file. Its content tells the format, not its name."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from regcov import InputError
from regcov.cli.files.arrow import read_feather, read_parquet
from regcov.cli.files.binary import read_npy, read_npz
from regcov.cli.files.document import read_json
from regcov.cli.files.hdf5 import read_hdf5
from regcov.cli.files.interpret import interpret
from regcov.cli.files.libraries import blaming
from regcov.cli.files.limits import require_bytes
from regcov.cli.files.matlab import read_mat
from regcov.cli.files.source import STANDARD_INPUT as STANDARD_INPUT
from regcov.cli.files.source import beginning, opened
from regcov.cli.files.spreadsheet import read_sheet
from regcov.cli.files.table import Choices, Table
from regcov.cli.files.text import read_text
from regcov.cli.files.unread import refuse_foreign
from regcov.cli.files.variables import refuse_variable
from regcov.text import printable, quoted


def source_name(source: str) -> str:
    return "standard input" if source == STANDARD_INPUT else printable(source)


def read_table(source: str, choices: Choices) -> Table:
    """The numbers in a file, or on standard input for "-". What is in doubt is refused."""
    suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", source.lower())).suffix
    try:
        with opened(source) as stream:
            table = _parse(stream, suffix, choices)
    except InputError as error:
        raise InputError(f"{source_name(source)}: {error}") from error
    if choices.has_rows:
        return table.after([f"left out all but --rows {choices.rows_from(1)}"])
    return table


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
    for place, name in enumerate(theirs):
        # pandas' default names 0, 1, 2 identify no channel, so they are not matched.
        if name in ours and name != ours[place] and name and not name.isdecimal():
            raise InputError(
                f"{source_name(source)}: {quoted(name)} is its channel {place + 1} but the "
                f"samples' channel {ours.index(name) + 1}, and the other names do not all match; "
                "give it the samples' names, or none"
            )
    return table.after(["its channels have other names than the samples', so go by position"])


def _parse(stream: IO[bytes], suffix: str, choices: Choices) -> Table:
    if not (start := beginning(stream)):
        raise InputError("it is empty")
    refuse_foreign(start)
    # MATLAB's version 4 has no signature, and "save -ascii" writes text into a .mat.
    by_name = {".mat": ".mat" if 0 in start[:4] else "", ".json": "JSON"}.get(suffix)
    for signature, name, read in _FORMATS:
        if re.match(signature, start, re.DOTALL) or name == by_name:
            with blaming(name):
                return read(stream, choices)
    refuse_variable(choices)
    return interpret(read_text(stream, choices), choices)


def _read_archive(stream: IO[bytes], choices: Choices) -> Table:
    with zipfile.ZipFile(stream) as archive:
        require_bytes(sum(member.file_size for member in archive.infolist()))
        if "xl/workbook.bin" in archive.namelist():
            raise InputError("it is a binary workbook (.xlsb): save it as .xlsx or .csv")
        if "[Content_Types].xml" in archive.namelist():
            return interpret(read_sheet(stream, choices), choices)
        return read_npz(archive, choices)


# How each format starts, its name, and its reader.
_FORMATS = [
    (rb"\x93NUMPY", ".npy", read_npy),
    (rb"MATLAB 7\.3|.{124}(\0\x02IM|\x02\0MI)", "MATLAB -v7.3", read_hdf5),
    (rb".{124}(\0\x01IM|\x01\0MI)", ".mat", read_mat),
    (rb"PAR1[\0-\x1f]", "Parquet", read_parquet),
    (rb"(ARROW1|FEA1)\0", "Feather", read_feather),
    (rb"PK\x03\x04", ".npz or .xlsx", _read_archive),
    (rb'(\xef\xbb\xbf)?\s*(\[?\s*\{\s*"|\[\s*\[[^\]]*,)', "JSON", read_json),
]
