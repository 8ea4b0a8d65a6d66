"""Read the results of code that ran elsewhere, from .json, JSON Lines or .mat."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from regcov import InputError
from regcov.cli.files.matlab import load_variables
from regcov.verification.candidates.calls import Reply
from regcov.verification.candidates.protocol import FORMAT_VERSION, read_reply, require_version
from regcov.verification.vectors.vector import Vector, stored

LARGEST_FILE = 200_000_000  # bytes; results for every stored case take about one million


class Results:
    """Call it with a vector for the reply that the file holds."""

    def __init__(self, path: Path) -> None:
        read = _from_mat if path.suffix.lower() == ".mat" else _from_json
        self.replies: dict[str, Reply] = {}
        try:
            if path.stat().st_size > LARGEST_FILE:
                raise InputError(f"it has over {LARGEST_FILE:,} bytes")
            for name, reply in read(path):
                if self.replies.setdefault(name, reply) is not reply:
                    raise InputError(f"it has two results for {name!r}")
        except InputError as error:
            raise InputError(f"--results {path}: {error}") from error
        except OSError as error:
            raise InputError(f"--results {path}: it cannot be read: {error.strerror}") from error
        # A file does not say which vectors it was made for, but the cases that it answers do.
        self._edition = max((one.edition for one in stored() if one.id in self.replies), default=1)

    def __call__(self, vector: Vector) -> Reply:
        is_newer = vector.edition > self._edition
        missing = Reply(problem="the file has no result for it", is_lost=True, is_newer=is_newer)
        return self.replies.get(vector.id, missing).shaped(vector.exact.shape)


def _from_json(path: Path) -> Iterator[tuple[str, Reply]]:
    content = _parsed(path.read_bytes())
    if isinstance(content, dict) and "id" not in content:
        require_version(content.get("format_version", FORMAT_VERSION))
        if "cases" in content and "results" not in content:
            raise InputError('it holds the vectors, and no list named "results" of your code')
        content = content.get("results")
    for form in _records(content):
        yield form["id"], read_reply(form)


def _parsed(data: bytes) -> Any:
    try:
        text = data.decode(json.detect_encoding(data))
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not JSON, JSON Lines or a .mat file: {error}") from error


def _from_mat(path: Path) -> Iterator[tuple[str, Reply]]:
    try:
        content = load_variables(path.read_bytes(), simplify_cells=True)
    except ValueError as error:
        raise InputError(f"it is not a .mat file from save -v7 or -v6: {error}") from error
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
