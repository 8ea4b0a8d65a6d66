"""Keep an audit to the cases that a candidate claims to handle."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

from regcov import InputError
from regcov.arguments import FIELDS, require_alpha, require_choice, require_p
from regcov.verification.strategies.classes import CASES
from regcov.verification.vectors.vector import Vector

MANY = 10  # a value that fewer cases have is not worth offering as a filter


@dataclass(frozen=True)
class Filter:
    """None leaves a setting open."""

    field: str | None = None
    alpha: float | None = None
    p: float | None = None
    cases: str = "all"

    def __post_init__(self) -> None:
        require_choice("cases", self.cases, CASES)
        if self.field is not None:
            require_choice("field", self.field, FIELDS)
        for name, value, require in (
            ("alpha", self.alpha, require_alpha),
            ("p", self.p, require_p),
        ):
            if value is not None:
                if not isinstance(value, Real):
                    raise InputError(f"{name} must be a number, not {value!r}")
                require(value)

    @property
    def settings(self) -> dict[str, str | float]:
        """Those that leave any case out."""
        return {name: value for name, value in vars(self).items() if value not in (None, "all")}

    @property
    def scalars(self) -> dict[str, float]:
        """The arguments that it fixes."""
        fixed = {"alpha": self.alpha, "p": self.p}
        return {name: float(value) for name, value in fixed.items() if value is not None}

    def admits(self, vector: Vector) -> bool:
        case = vector.case
        return (
            (self.field in (None, case.field) or "complex" not in case.facts.fields)
            and all(case.args.get(name) == value for name, value in self.scalars.items())
            and self.cases in ("all", vector.kind)
        )

    def why_empty(self, vectors: Iterable[Vector]) -> str:
        """What to tell a user whose filter admits none of `vectors`."""
        cases = [vector.case for vector in vectors]
        offered = [f"field {' or '.join(sorted({case.field for case in cases}))}"]
        for name in ("alpha", "p"):
            counts = Counter(case.args[name] for case in cases if name in case.args)
            values = sorted(value for value in counts if counts[value] >= MANY)
            offered.append(
                f"{name} {', '.join(map('{:g}'.format, values))}" if values else f"no {name}"
            )
        asked = ", ".join(f"{name} {value}" for name, value in self.settings.items())
        return f"no cases have {asked}. The stored ones have {'; '.join(offered)}"
