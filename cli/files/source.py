"""Open a file or standard input, unpacked, as a stream that can be read more than once."""

import bz2
import gzip
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from regcov import InputError
from regcov.cli.files.limits import require_bytes

STANDARD_INPUT = "-"
_IN_MEMORY = 2**24  # bytes of a copy; a longer one goes to a temporary file
_PACKINGS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}


@contextmanager
def opened(source: str) -> Iterator[IO[bytes]]:
    with ExitStack() as files:
        try:
            piped = source == STANDARD_INPUT
            stream: Any = sys.stdin.buffer if piped else files.enter_context(open(source, "rb"))
            if piped or not os.path.isfile(source):
                stream = _copy(stream, files)  # a pipe can be read only once
            require_bytes(size(stream))
            yield _unpacked(stream, files)
        except OSError as error:
            raise InputError(f"it cannot be read: {error.strerror or error}") from error


def size(stream: IO[bytes]) -> int:
    """The length of a stream, which is left at its start."""
    length = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return length


def beginning(stream: IO[bytes]) -> bytes:
    """Enough of a stream to tell its format. It is left at its start."""
    stream.seek(0)
    start = stream.read(1000)
    stream.seek(0)
    return start


def _unpacked(stream: IO[bytes], files: ExitStack) -> IO[bytes]:
    for name, (signature, unpack) in _PACKINGS.items():
        if re.match(signature, beginning(stream)):
            try:
                return _copy(files.enter_context(unpack(stream)), files)
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"it cannot be unpacked as {name}: {error}") from error
    return stream


def _copy(stream: IO[bytes], files: ExitStack) -> IO[bytes]:
    copy = files.enter_context(SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
    while block := stream.read(2**20):
        require_bytes(copy.tell() + len(block))
        copy.write(block)
    copy.seek(0)
    return copy
