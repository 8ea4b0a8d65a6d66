"""Read what an audit takes from files: results, a log of calls, or an earlier report."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from regcov import InputError
from regcov.cli.files.matlab import load_variables
from regcov.verification.candidates.calls import Recorded, Reply
from regcov.verification.candidates.protocol import FORMAT_VERSION, read_reply, require_version

LARGEST_FILE = 200_000_000  # bytes; results for every stored case take a few million


def read_results(path: Path) -> Recorded:
    read = _from_mat if path.suffix.lower() == ".mat" else _from_json
    replies: dict[str, Reply] = {}
    with naming("--results", path):
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"it has over {LARGEST_FILE:,} bytes")
        for name, reply in read(path):
            if replies.setdefault(name, reply) is not reply:
                raise InputError(f"it has two results for {name!r}")
    return Recorded(replies)


def read_log(path: Path) -> dict[str, Any]:
    """The arrays of a .npz or .mat file, by name."""
    if path.suffix.lower() == ".mat":
        content = _variables(path)
        return {name: value for name, value in content.items() if not name.startswith("__")}
    if not zipfile.is_zipfile(io.BytesIO(data := path.read_bytes())):
        raise InputError("it must be a .npz or a .mat file")
    try:
        return dict(np.load(io.BytesIO(data), allow_pickle=False))
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"it is not a sound .npz file of numbers: {error}") from error


def read_baseline(path: Path) -> Any:
    return _parsed(path.read_bytes(), "JSON")


@contextmanager
def naming(flag: str, path: Path) -> Iterator[None]:
    """Say which file an error of the block is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{flag} {path}: {error}") from error
    except OSError as error:
        raise InputError(f"{flag} {path}: it cannot be read: {error.strerror}") from error


def _from_json(path: Path) -> Iterator[tuple[str, Reply]]:
    content = _parsed(path.read_bytes())
    if isinstance(content, dict) and "id" not in content:
        require_version(content.get("format_version", FORMAT_VERSION))
        if "cases" in content and "results" not in content:
            raise InputError('it holds the vectors, and no list named "results" of your code')
        content = content.get("results")
    for form in _records(content):
        yield form["id"], read_reply(form)


def _parsed(data: bytes, expected: str = "JSON, JSON Lines or a .mat file") -> Any:
    try:
        text = data.decode(json.detect_encoding(data))
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not {expected}: {error}") from error


def _variables(path: Path, **options: Any) -> dict[str, Any]:
    try:
        return load_variables(path.read_bytes(), **options)
    except ValueError as error:
        raise InputError(f"it is not a .mat file from save -v7 or -v6: {error}") from error


def _from_mat(path: Path) -> Iterator[tuple[str, Reply]]:
    content = _variables(path, simplify_cells=True)
    require_version(np.asarray(content.get("format_version", FORMAT_VERSION)).tolist())
    for form in _records(content.get("results")):
        result, message = np.asarray(form.get("result", "")), form.get("error")
        if isinstance(message, str) and message:
            yield form["id"], read_reply({"error": message})
        elif result.dtype.kind in "iufc":
            yield form["id"], Reply(parts={"": result.astype(np.result_type(result, float))})
        else:
            yield form["id"], Reply(problem="its result is not an array of numbers")


def _records(content: Any) -> list[dict[str, Any]]:
    records = [content] if isinstance(content, dict) else content
    if not isinstance(records, list):
        raise InputError('it has no list named "results"')
    for number, form in enumerate(records, 1):
        if not isinstance(form, dict) or not isinstance(form.get("id"), str):
            raise InputError(f'result number {number} has no "id"')
    return records
