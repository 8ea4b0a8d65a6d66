"""Every function of regcov in mpmath, right to the `digits` asked for.

Each takes one problem, and reads its input as the exact numbers that they are. What cannot be
vouched for raises `regcov.PrecisionError`. `mpmath.mp` is neither read nor changed.
"""

from regcov.reference.anscm import anscm, anscm_eigenvalues
from regcov.reference.closed_form import anscm_closed_form, respace
from regcov.reference.detection import matched_filter, normalized_matched_filter
from regcov.reference.divergence import (
    angular_entropy,
    angular_entropy_gradient,
    kl_angular,
    kl_gaussian,
)
from regcov.reference.estimators.reg_cg_cov import reg_cg_cov
from regcov.reference.estimators.reg_scm import reg_scm
from regcov.reference.estimators.reg_tyler import reg_tyler

__all__ = [
    "angular_entropy",
    "angular_entropy_gradient",
    "anscm",
    "anscm_closed_form",
    "anscm_eigenvalues",
    "kl_angular",
    "kl_gaussian",
    "matched_filter",
    "normalized_matched_filter",
    "reg_cg_cov",
    "reg_scm",
    "reg_tyler",
    "respace",
]
