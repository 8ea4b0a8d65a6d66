"""The estimators that code may be, each as a call of the catalogue on the samples alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from regcov.catalogue import ESTIMATORS, Function
from regcov.verification.auditing.explanation import Constant, Reading, Stage, Step
from regcov.verification.models import model_of
from regcov.verification.models.algebra import Array, squared_norms
from regcov.verification.oracle.case import Case

# Below these ends a parameter is a guard against division by zero, and makes no other estimator.
PARAMETERS = {
    one.name: one
    for one in (
        Constant("alpha", (0.7, 0.2, 0.98), 0, 1),
        Constant("rho", (0.3, 0.02, 0.8), 1e-4, 1),
        Constant("q", (0.8, 0.3, 0.6, 0.9, 0.97, 0.997), 1e-3, 1 - 1e-12, is_bumpy=True),
        Constant("nu", (4, 0.7, 30), 0.05, 1e6, is_log=True),
    )
}
LOADING = Constant("loading", (0.1, 1e-3, 10), 1e-5, 1e6, is_log=True)
WITH_CONSTANTS = ("q", "nu")  # these set the two constants of Huber's and Student's weights

Arguments = Callable[[Array, float], dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Family(Step):
    """A step that chooses the model. `rule` is the shrinkage rule that picks its weight."""

    function: str = ""
    rule: str | None = None

    @property
    def facts(self) -> Function:
        return ESTIMATORS[self.function]

    @property
    def parameter(self) -> str | None:
        return self.constant.name if self.constant else None


def _family(
    name: str,
    function: str,
    arguments: Arguments | None = None,
    constant: Constant | None = None,
    rule: str | None = None,
) -> Family:
    """By default the call's only other argument is the constant."""

    def apply(reading: Reading, value: float) -> Reading | None:
        if reading.case.field not in ESTIMATORS[function].fields:
            return None
        own = {constant.name: value} if constant else {}
        own = arguments(reading.samples, value) if arguments else own
        return replace(reading, case=Case(function, {"samples": reading.samples, **own}))

    return Family(
        name, "model", Stage.MODEL, apply, "other_estimator", True, constant, function, rule
    )


def _to_identity(samples: Array, alpha: float) -> dict[str, Any]:
    return {"prior": np.eye(samples.shape[1]), "alpha": alpha}


def _to_mean_variance(samples: Array, alpha: float) -> dict[str, Any]:
    d = samples.shape[1]
    return {"prior": squared_norms(samples).mean() / d * np.eye(d), "alpha": alpha}


def _to_diagonal(samples: Array, alpha: float) -> dict[str, Any]:
    return {"prior": np.diag(squared_norms(samples.T) / len(samples)), "alpha": alpha}


def _loaded(samples: Array, loading: float) -> dict[str, Any]:
    """SCM + loading · I is the even mean of twice each."""
    prior = 2 * loading * np.eye(samples.shape[1])
    return {"samples": samples * np.sqrt(2), "prior": prior, "alpha": 0.5}


def rule_weight(samples: Array, rule: str, is_variant: bool = False) -> float:
    """The weight that a shrinkage rule gives to its target."""
    model: Any = model_of(rule, {"samples": samples, "variant": is_variant}, "real")
    return float(model.rho)


def _by_rule(samples: Array, _: float, rule: str, is_variant: bool) -> dict[str, Any]:
    return _to_mean_variance(samples, 1 - rule_weight(samples, rule, is_variant))


def _rule(rule: str, is_variant: bool) -> Family:
    arguments = partial(_by_rule, rule=rule, is_variant=is_variant)
    return _family(f"{rule} variant" if is_variant else rule, "reg_scm", arguments, rule=rule)


_ALPHA = PARAMETERS["alpha"]
SHRINKAGE = _family("shrinkage", "reg_scm", _to_mean_variance, _ALPHA)
SPATIAL_SIGN = _family("spatial_sign", "spatial_sign")
# Where two explain the answers equally well, the earlier one is named.
FAMILIES = (
    _family("scm", "reg_scm", lambda samples, _: _to_mean_variance(samples, 1)),
    _family("tyler", "tyler"),
    SPATIAL_SIGN,
    *(_rule(rule, is_variant) for rule in ("ledoit_wolf", "oas") for is_variant in (False, True)),
    SHRINKAGE,
    _family("shrinkage to the identity", "reg_scm", _to_identity, _ALPHA),
    _family("shrinkage to the diagonal", "reg_scm", _to_diagonal, _ALPHA),
    _family("loading", "reg_scm", _loaded, LOADING),
    _family("tyler_pcq", "tyler_pcq", constant=PARAMETERS["rho"]),
    _family("tyler_cwh", "tyler_cwh", constant=PARAMETERS["rho"]),
    _family("student_t", "student_t", constant=PARAMETERS["nu"]),
    _family("huber", "huber", constant=PARAMETERS["q"]),
    _family("reg_tyler", "reg_tyler", _to_identity, _ALPHA),
    _family("reg_cg_cov", "reg_cg_cov", _to_identity, _ALPHA),
)
RULES = [family for family in FAMILIES if family.rule]


def families_of(function: str | None) -> list[Family]:
    """Those that code may be if it is said to compute this function."""
    return [one for one in FAMILIES if function in (None, one.function, one.rule)]


def has_rule(function: str | None) -> bool:
    return any(family.rule == function for family in RULES)


def weight_constants(reading: Reading) -> tuple[float, float]:
    """Huber's threshold and divisor, or the offset and numerator of Student's weight."""
    model: Any = reading.model
    at_zero = float(model.weight(np.zeros(1))[0])
    if hasattr(model, "threshold"):
        return model.threshold, 1 / at_zero
    return model.offset, at_zero * model.offset
