"""Requests and replies in JSON, as docs/formats.md describes them."""

import json
from typing import Any

import numpy as np

from regcov import InputError
from regcov.verification.auditing.calls import Reply
from regcov.verification.auditing.vector import Vector
from regcov.verification.oracle.arrays import decode

FORMAT_VERSION = 1


def request(vector: Vector) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, "id": vector.id} | vector.case.to_json())


def read_reply(form: dict[str, Any]) -> Reply:
    """The result or the error of a reply. One that is malformed is a problem like any other."""
    if form.get("error"):  # a writer of tables gives each reply both keys, and one is empty
        return Reply(problem=f"it reported an error: {form['error']}", refused=True)
    if "result" not in form:
        return Reply(problem='its reply has neither "result" nor "error"')
    result = form["result"]
    if type(result) in (int, float):
        result = {"shape": [], "real": [result]}
    try:
        return Reply(np.asarray(decode(result, "its result")))
    except (InputError, ValueError) as error:
        return Reply(problem=str(error))


def require_version(version: Any) -> None:
    if type(version) not in (int, float) or version < FORMAT_VERSION:
        raise InputError(f"its format_version must be {FORMAT_VERSION}, not {version!r}")
    if version != FORMAT_VERSION:
        raise InputError(
            f"it has format_version {version:g}, and this regcov reads {FORMAT_VERSION}: upgrade it"
        )
