"""Write a file whole or not at all, and never over another unasked."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from regcov.errors import InputError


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


@contextmanager
def replacing(path: Path, force: bool, option: str = "--force") -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    require_writable(path, force, option)
    target = path.resolve()  # through a link, so that the link survives
    scratch = target.with_name(f".regcov-{uuid.uuid4().hex}{path.suffix}")
    try:
        # What replaces a private file is never readable by others, even while it is written.
        scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        require_writable(path, force, option)
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)
