"""Sizes past which a file is refused at once, before anything large is allocated."""

import math
from collections.abc import Sequence

from regcov import InputError

MAX_BYTES = 2**31  # of a file, and of what a compressed one unpacks to
MAX_ENTRIES = 200_000_000
MAX_CHANNELS = 5_000


def require_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"it holds more than the limit of {MAX_BYTES / 2**30:g} GiB")


def require_entries(shape: Sequence[int]) -> None:
    if max(math.prod(shape), *shape, 0) > MAX_ENTRIES:
        size = " of " + " × ".join(f"{length:,}" for length in shape) if len(shape) > 1 else ""
        raise InputError(f"its table{size} is over the limit of {MAX_ENTRIES:,} entries")


def require_channels(rows: int, columns: int) -> None:
    if columns > MAX_CHANNELS:
        hint = "if each column is a sample, pass --transpose; or " if rows < columns else ""
        raise InputError(
            f"a table of {rows:,} rows and {columns:,} columns is over the limit of "
            f"{MAX_CHANNELS:,} channels: {hint}choose some with --columns"
        )
