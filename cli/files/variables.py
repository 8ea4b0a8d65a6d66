"""Choose one of the named arrays or sheets in a file."""

from collections.abc import Mapping, Sequence

from regcov import InputError
from regcov.cli.files.table import Choices
from regcov.text import quoted

Shapes = Mapping[str, Sequence[int] | None]  # None for what is not numeric


def choose_variable(shapes: Shapes, choices: Choices, noun: str) -> tuple[str, list[str]]:
    """The one asked for, or else the only one that could be meant, with a note."""
    listing = ", ".join(
        quoted(name) + (f" ({' × '.join(map(str, shape))})" if shape else "")
        for name, shape in list(shapes.items())[:30]
    )
    if choices.variable is not None:
        if choices.variable not in shapes:
            raise InputError(f"it has no {noun} {quoted(choices.variable)}, only {listing}")
        if shapes[choices.variable] is None:
            raise InputError(f"its {noun} {quoted(choices.variable)} is not a table of numbers")
        return choices.variable, []
    numeric = {name: tuple(shape) for name, shape in shapes.items() if shape is not None}
    tables = [name for name, shape in numeric.items() if sum(size > 1 for size in shape) > 1]
    fitting = [name for name, shape in numeric.items() if shape == (choices.size, choices.size)]
    candidates = fitting or tables or list(numeric)
    if not candidates:
        raise InputError(f"it has no {noun} of numbers" + (f", only {listing}" if listing else ""))
    if len(candidates) > 1:
        raise InputError(
            f"it has several {noun}s, {listing}; choose with {choices.variable_option}"
        )
    note = f"read the {noun} {quoted(candidates[0])}, the only one that fits"
    return candidates[0], [note] if len(shapes) > 1 else []


def refuse_variable(choices: Choices) -> None:
    if choices.variable is not None:
        raise InputError(f"it holds one table, so {choices.variable_option} does not apply")
