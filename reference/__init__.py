"""Every function of regcov in mpmath, right to the `digits` asked for.

Each takes one problem, and reads its input as the exact numbers that they are. An answer whose
digits cannot be guaranteed raises `regcov.PrecisionError`.
`mpmath.mp` is neither read nor changed. paper.py has the same formulas, written plainly.

Input within rounding of the existence boundary can take tens of seconds, even at a small d. So can
channels hundreds of decades apart, since the integrals then need hundreds of digits.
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
from regcov.reference.estimators.huber import huber
from regcov.reference.estimators.ledoit_wolf import ledoit_wolf
from regcov.reference.estimators.oas import oas
from regcov.reference.estimators.reg_cg_cov import reg_cg_cov
from regcov.reference.estimators.reg_scm import reg_scm
from regcov.reference.estimators.reg_tyler import reg_tyler
from regcov.reference.estimators.spatial_sign import spatial_sign
from regcov.reference.estimators.student_t import student_t
from regcov.reference.estimators.tyler import tyler
from regcov.reference.estimators.tyler_cwh import tyler_cwh
from regcov.reference.estimators.tyler_pcq import tyler_pcq

__all__ = [
    "angular_entropy",
    "angular_entropy_gradient",
    "anscm",
    "anscm_closed_form",
    "anscm_eigenvalues",
    "huber",
    "kl_angular",
    "kl_gaussian",
    "ledoit_wolf",
    "matched_filter",
    "normalized_matched_filter",
    "oas",
    "reg_cg_cov",
    "reg_scm",
    "reg_tyler",
    "respace",
    "spatial_sign",
    "student_t",
    "tyler",
    "tyler_cwh",
    "tyler_pcq",
]
