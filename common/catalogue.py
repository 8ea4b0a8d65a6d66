"""Facts about each function of both implementations, so that no other code compares names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from regcov.arguments import FIELDS, require_choice
from regcov.errors import InputError

MATRIX_ARGUMENTS = ("matrix", "r0", "r", "prior", "target", "covariance")  # Hermitian, (d, d)
VECTOR_ARGUMENTS = ("eigenvalues", "steering", "y")  # (d,)
REQUIRED: Any = object()


@dataclass(frozen=True, eq=False)
class Function:
    """One entry of the catalogue.

    Attributes:
        positional: The arguments that may be passed by position, in order.
        options: The keywords that change the answer, and the default of any argument that has one.
        fields: The fields that it works in. A complex-only function reads real arrays as complex,
            and a real-only one refuses an imaginary part.
        short_name: What `Stream` and `regcov estimate` call it, if they offer it.
        scale_is_free: Its equation holds for every positive multiple of a solution.
        ignores_amplitudes: At p = 1 it sees only the samples' directions.
        affine: Its estimate follows every invertible map of its arguments, not only unitary ones.
        iterates: Its answer is the limit of an iteration, even when every sample is kept.
        uses_anscm: It needs anscm's integral, or one like it.
        cancels: Its formula cancels, so it is judged by an error model and not by its sensitivity.
        signed: Its answer may be negative or indefinite.
    """

    name: str
    result: Literal["estimate", "matrix", "vector", "number"]
    positional: tuple[str, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    fields: tuple[str, ...] = FIELDS
    short_name: str | None = None
    scale_is_free: bool = False
    drops_zero_rows: bool = False
    ignores_amplitudes: bool = False
    affine: bool = True
    iterates: bool = False
    uses_anscm: bool = False
    cancels: bool = False
    signed: bool = False

    @property
    def is_estimator(self) -> bool:
        return self.result == "estimate"

    def takes(self, argument: str) -> bool:
        return argument in self.positional or argument in self.options

    def bind(self, args: Sequence[Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
        """A call's arguments by name, with an `InputError` where Python would raise `TypeError`."""
        given = dict(zip(self.positional, args, strict=False))
        names = list(dict.fromkeys([*self.positional, *self.options]))
        usage = f"{self.name} takes {', '.join(names)}"
        if len(args) > len(self.positional) or given.keys() & keywords:
            raise InputError(f"{usage}, once each and at most {len(self.positional)} by position")
        if unknown := keywords.keys() - set(names):
            raise InputError(f"{usage}, and no {min(unknown)}")
        given |= keywords
        for name in names:
            if name not in given and self.options.get(name, REQUIRED) is REQUIRED:
                raise InputError(f"{usage}, and {name} is missing")
        return given


_FIELD, _PAIR, _DETECTOR = {"field": None}, ("r0", "r"), ("covariance", "steering", "y")
_REGULARIZED = ("samples", "prior", "alpha")
_DIRECTIONS: dict[str, Any] = {"ignores_amplitudes": True, "drops_zero_rows": True}
_TYLER: dict[str, Any] = _DIRECTIONS | {"iterates": True}

_ENTRIES = [
    Function("anscm", "matrix", ("matrix",), _FIELD, uses_anscm=True),
    Function("anscm_eigenvalues", "vector", ("eigenvalues",), {"field": REQUIRED}, uses_anscm=True),
    Function(
        "anscm_closed_form", "vector", ("eigenvalues",), {"eps": 0}, ("complex",), cancels=True
    ),
    Function("respace", "vector", ("eigenvalues", "eps"), fields=("real",)),
    Function("kl_gaussian", "number", _PAIR, _FIELD),
    Function("kl_angular", "number", _PAIR, _FIELD, uses_anscm=True),
    Function("angular_entropy", "number", _PAIR, _FIELD, uses_anscm=True),
    Function("angular_entropy_gradient", "matrix", _PAIR, _FIELD, uses_anscm=True, signed=True),
    Function(
        "reg_tyler",
        "estimate",
        _REGULARIZED,
        {"p": 1, "field": None, "normalize": "trace"},
        short_name="tyler",
        scale_is_free=True,
        uses_anscm=True,
        **_TYLER,
    ),
    Function("reg_scm", "estimate", _REGULARIZED, {"p": 1}, short_name="scm"),
    Function(
        "reg_cg_cov",
        "estimate",
        _REGULARIZED,
        {"p": 1},
        fields=("complex",),
        short_name="cg",
        drops_zero_rows=True,
        iterates=True,
    ),
    Function("matched_filter", "number", _DETECTOR),
    Function("normalized_matched_filter", "number", _DETECTOR),
    # The estimators that other code ships.
    Function(
        "tyler", "estimate", ("samples",), {"normalize": "trace"}, scale_is_free=True, **_TYLER
    ),
    Function("huber", "estimate", ("samples", "q"), {"q": 0.9, "field": None}, iterates=True),
    Function("student_t", "estimate", ("samples", "nu"), _FIELD, iterates=True),
    Function("tyler_pcq", "estimate", ("samples", "rho"), {"target": None}, **_TYLER),
    Function("tyler_cwh", "estimate", ("samples", "rho"), affine=False, **_TYLER),
    Function("spatial_sign", "estimate", ("samples",), affine=False, **_DIRECTIONS),
    Function("ledoit_wolf", "estimate", ("samples",), fields=("real",), affine=False),
    Function("oas", "estimate", ("samples",), fields=("real",), affine=False),
]

FUNCTIONS = {entry.name: entry for entry in _ENTRIES}
ESTIMATORS = {entry.name: entry for entry in _ENTRIES if entry.is_estimator}
# The paper's three, which take a prior, alpha and p, by their short names.
PAPER_ESTIMATORS = {entry.short_name: entry for entry in _ENTRIES if entry.short_name}


def look_up(name: object, argument: str = "function") -> Function:
    """The entry of this name. `argument` is what an error calls the name."""
    return FUNCTIONS[require_choice(argument, name, list(FUNCTIONS))]
