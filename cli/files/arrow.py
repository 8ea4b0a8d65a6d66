"""Read Parquet and Feather, whose columns are judged as those of a text file are."""

from dataclasses import replace
from typing import IO, Any

import numpy as np

from regcov.cli.files.binary import array_table, chosen_rows, refuse_text_options
from regcov.cli.files.cells import numbers
from regcov.cli.files.columns import Column, chosen_columns, find_channels
from regcov.cli.files.libraries import optional
from regcov.cli.files.limits import require_bytes, require_entries
from regcov.cli.files.marks import settle_marks
from regcov.cli.files.source import beginning
from regcov.cli.files.table import ALL, Choices, Table
from regcov.cli.files.tabulate import tabulate
from regcov.cli.files.variables import refuse_variable

_EXAMPLES = 100  # how many cells of a column of dates or lists are examined


def read_parquet(stream: IO[bytes], choices: Choices) -> Table:
    file = optional("pyarrow.parquet", "Parquet").ParquetFile(stream)
    require_entries((file.metadata.num_rows, file.metadata.num_columns))
    return _table(file.iter_batches(use_threads=False), file.schema_arrow, choices)


def read_feather(stream: IO[bytes], choices: Choices) -> Table:
    if beginning(stream).startswith(b"FEA1"):  # version 1, which is never compressed
        frame = optional("pyarrow.feather", "Feather").read_table(stream, use_threads=False)
        return _table(frame.to_batches(), frame.schema, choices)
    file = optional("pyarrow.ipc", "Feather").open_file(stream)
    return _table(map(file.get_batch, range(file.num_record_batches)), file.schema, choices)


def _table(batches: Any, schema: Any, choices: Choices) -> Table:
    refuse_variable(choices)
    refuse_text_options(choices)
    frame = _within_limits(batches, schema)
    rows = chosen_rows(frame.num_rows, choices)
    frame = _rows_of(frame, choices)
    across = replace(choices, columns=None) if choices.transpose else choices
    chosen, notes = chosen_columns(frame.column_names, across)
    columns = [_column(frame, k) for k in chosen]
    if across.columns is None:  # pandas says which columns are its index, so those need no guess
        index = (frame.schema.pandas_metadata or {}).get("index_columns", [])
        notes = [f"left out {one.title}: pandas' index" for one in columns if one.name in index]
        columns = [column for column in columns if column.name not in index]
    channels, reasons = find_channels(columns, across)
    channels, marks = settle_marks(channels, rows, ",", choices)
    if choices.transpose:
        array = np.column_stack([column.values for column in channels])
        return array_table(array, None, replace(choices, rows=ALL)).after(notes + reasons + marks)
    return tabulate(channels, rows, choices).after(notes + reasons + marks)


def _within_limits(batches: Any, schema: Any) -> Any:
    import pyarrow

    kept, count, size = [], 0, 0
    for batch in batches:
        count, size = count + batch.num_rows, size + batch.get_total_buffer_size()
        require_entries((count, batch.num_columns))
        require_bytes(size)
        kept.append(batch)
    return pyarrow.Table.from_batches(kept, schema)


def _rows_of(frame: Any, choices: Choices) -> Any:
    """Slices work for every type of column, and `take` does not."""
    import pyarrow

    return pyarrow.concat_tables(frame[first - 1 : last] for first, last in choices.rows)


def _column(frame: Any, index: int) -> Column:
    from pyarrow import types

    data, name, place = frame.column(index), frame.column_names[index], f"column {index + 1}"
    if types.is_integer(data.type) or types.is_floating(data.type):
        return Column(index, name, place, data.to_numpy().astype(float, copy=False))
    # Strings, decimals and categories may hold numbers. Other types need only a few examples.
    is_other = types.is_temporal(data.type) or types.is_nested(data.type)
    data = data[:_EXAMPLES] if is_other else data
    items = data.cast("string") if types.is_temporal(data.type) else data
    cells = ["" if one is None else str(one).strip() for one in items.to_pylist()]
    values = np.full(frame.num_rows, np.nan) if is_other else numbers(cells)
    return Column(index, name, place, values, cells, np.arange(len(cells)))
