"""Each estimator's equation and listing in plain NumPy, one file each, named as its function.

They use neither implementation and have none of their safeguards, so they can judge both on tame
problems, and can be varied to describe a mistake.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from regcov.arguments import require_choice
from regcov.catalogue import ESTIMATORS
from regcov.verification.models.model import Model


def model_of(function: str, args: Mapping[str, Any], field: str) -> Model:
    """The model of one call. Its class is the function's name in CamelCase."""
    facts = ESTIMATORS[require_choice("function", function, list(ESTIMATORS))]
    kind: type[Model] = getattr(
        import_module(f"{__name__}.{function}"), function.title().replace("_", "")
    )
    return kind(facts, {**facts.options, **args}, field)
