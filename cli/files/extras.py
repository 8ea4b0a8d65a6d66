"""The libraries that only some formats need."""

from importlib import import_module
from typing import Any

from regcov import InputError


def optional(module: str, format_name: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise InputError(
            f"{format_name} needs {library}: install regcov with its [files] extra, or run "
            f"pip install {library}"
        ) from error
