"""Write a file whole or not at all, and never over another unasked."""

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from regcov.errors import InputError

_STOP_SIGNALS = [one for one in signal.Signals if one.name in ("SIGHUP", "SIGINT", "SIGTERM")]


def require_writable(path: Path, force: bool, option: str = "--force") -> None:
    """Refuse a bad output path. `option` is how the caller's user asks for `force`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a regular file")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file")
    if not force and os.path.lexists(path):
        raise InputError(f"{path} exists; pass {option} to overwrite it")
    target = Path(os.path.realpath(path))
    if target.is_symlink():
        raise InputError(f"cannot write {path}: its symbolic links form a loop")
    folder = target.parent if path.is_symlink() else path.parent
    if not folder.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {folder}")
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: no permission to write in {folder}")


def write_files(contents: Mapping[Path, bytes], force: bool) -> None:
    """No file appears, and none is replaced, until all are on the disk."""
    with ExitStack() as files:
        for path, data in contents.items():
            scratch = files.enter_context(replacing(path, force))
            scratch.write_bytes(data)
            _sync(scratch)


@contextmanager
def replacing(path: Path, force: bool, option: str = "--force") -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds.

    The block must raise if a write fails. Python's own files do, but `numpy.save` writes through
    the C library and loses the last error. Prefer `write_files`, which leaves no such risk.
    """
    require_writable(path, force, option)
    target = path.resolve()  # through a link, so that the link survives
    scratch = target.with_name(f".regcov-{uuid.uuid4().hex}{path.suffix}")
    with _cleaning_up_before_stopping():
        try:
            # What replaces a private file is never readable by others, even while it is written.
            scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
            yield scratch
            _sync(scratch)
            require_writable(path, force, option)
            if target.exists():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
        except OSError as error:
            if error.errno and str(error.filename or scratch) == str(scratch):
                raise OSError(error.errno, error.strerror, str(path)) from error  # the user's name
            raise
        finally:
            scratch.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    """Some disks report being full only now. And a power cut could otherwise empty the file."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def _cleaning_up_before_stopping() -> Iterator[None]:
    """A signal that would end the process at once lets the block's `finally` clauses run first."""
    received = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        raise SystemExit(128 + number)

    in_main = threading.current_thread() is threading.main_thread()  # no other may set a handler
    fatal = [one for one in _STOP_SIGNALS if in_main and signal.getsignal(one) is signal.SIG_DFL]
    try:
        for one in fatal:
            signal.signal(one, unwind)
        yield
    finally:
        for one in fatal:
            signal.signal(one, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
