"""The float64 implementation. Arrays may lead with batch axes, which broadcast.

Its accuracy rule: the error is at most max(1e-13, 100 × sensitivity), where the sensitivity is
how far the exact answer moves when the input is rounded.
"""

from regcov.fast.anscm import anscm, anscm_eigenvalues
from regcov.fast.closed_form import anscm_closed_form, respace
from regcov.fast.detection import matched_filter, normalized_matched_filter
from regcov.fast.divergence import (
    angular_entropy,
    angular_entropy_gradient,
    kl_angular,
    kl_gaussian,
)
from regcov.fast.estimators.huber import huber
from regcov.fast.estimators.ledoit_wolf import ledoit_wolf
from regcov.fast.estimators.oas import oas
from regcov.fast.estimators.reg_cg_cov import reg_cg_cov
from regcov.fast.estimators.reg_scm import reg_scm
from regcov.fast.estimators.reg_tyler import reg_tyler
from regcov.fast.estimators.spatial_sign import spatial_sign
from regcov.fast.estimators.student_t import student_t
from regcov.fast.estimators.tyler import tyler
from regcov.fast.estimators.tyler_cwh import tyler_cwh
from regcov.fast.estimators.tyler_pcq import tyler_pcq
from regcov.fast.stream import Stream
from regcov.fast.thresholds import matched_filter_threshold, normalized_matched_filter_threshold

__all__ = [
    "Stream",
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
    "matched_filter_threshold",
    "normalized_matched_filter",
    "normalized_matched_filter_threshold",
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
