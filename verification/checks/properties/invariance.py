"""Changes of the input that leave the answer as it is, or carry it along."""

from functools import partial

import mpmath
import numpy as np

from regcov import fast
from regcov.catalogue import ESTIMATORS
from regcov.verification.checks.generated import generated
from regcov.verification.checks.properties.agreement import agree, cases_of
from regcov.verification.models.algebra import Array, hermitian
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import exact
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.strategies.parts import gaussian

# For each array, the powers of two free factors that it may be multiplied by.
SCALINGS = {
    "anscm": {"matrix": (1, 0)},
    "anscm_eigenvalues": {"eigenvalues": (1, 0)},
    "kl_gaussian": {"r0": (1, 0), "r": (1, 0)},
    "kl_angular": {"r0": (1, 0), "r": (0, 1)},
    "angular_entropy": {"r0": (1, 0), "r": (0, 1)},
    "reg_tyler": {"samples": (1, 0), "prior": (0, 1)},
    "reg_scm": {"samples": (1, 0), "prior": (2, 0)},
    "reg_cg_cov": {"samples": (1, 0), "prior": (2, 0)},
    "matched_filter": {"covariance": (2, 0), "y": (1, 0), "steering": (0, 1)},
    "normalized_matched_filter": {"covariance": (1, 0), "y": (0, 1), "steering": (1, 1)},
}


def under_a_map(case: Case) -> Verdict:
    rng, d = np.random.default_rng(case.digest), len(case.args["prior"])
    entries = "complex" if np.iscomplexobj(case.args["samples"]) else "real"
    left, right = np.linalg.qr(gaussian(rng, (2, d, d), entries)).Q
    linear = (left * rng.uniform(0.3, 3, d)) @ right
    if case.function == "reg_tyler":
        case = case.replace(normalize="trace")
    mapped = case.replace(
        samples=_product(case.args["samples"], linear.T),
        prior=hermitian(_product(linear, case.args["prior"], linear.conj().T)),
    )

    def carry(matrix: Array) -> tuple[Array, float]:
        image = _product(linear, matrix, linear.conj().T)
        before, after = np.sqrt(matrix.diagonal().real), np.sqrt(image.diagonal().real)
        gain = np.linalg.norm(linear * before / after[:, None], 2) ** 2
        return image * (d / image.trace().real if case.function == "reg_tyler" else 1), float(gain)

    return agree(case, mapped, carry)


def _product(*factors: Array) -> Array:
    """A matrix product that is rounded only once, so that it is one move from the exact one."""
    with mpmath.workdps(40):
        product = np.linalg.multi_dot([exact(factor) for factor in factors])
    return np.asarray(product.astype(np.result_type(*factors)))


def under_scaling(case: Case) -> Verdict:
    rng = np.random.default_rng(case.digest)
    one, two = 10 ** rng.uniform(-8, 8, 2)
    if "r0" in case.args and case.call(fast) < 1e-20:  # a rounded factor would spoil an equality
        one, two = 2.0 ** rng.integers(-26, 27, 2)
    powers = SCALINGS[case.function].items()
    scaled = {name: case.args[name] * (one**i * two**j) for name, (i, j) in powers}
    if case.function == "reg_tyler" and case.args["p"] == 1:  # only a partial one sees amplitudes
        scaled["samples"] *= 10 ** rng.uniform(-8, 8, (len(scaled["samples"]), 1))
    factor = one**2 if case.function in ("reg_scm", "reg_cg_cov") else 1
    return agree(case, case.replace(**scaled), lambda answer: (answer * factor, 1))


def under_phases(case: Case) -> Verdict:
    samples = case.args["samples"]
    entries = "complex" if np.iscomplexobj(samples) else "real"
    phases = gaussian(np.random.default_rng(case.digest), (len(samples), 1), entries)
    return agree(case, case.replace(samples=samples * (phases / np.abs(phases))))


def under_shuffling(case: Case) -> Verdict:
    rng, samples = np.random.default_rng(case.digest), case.args["samples"]
    if case.args["p"] < 1:  # so that no tie falls at the cut
        samples = samples * rng.uniform(0.99, 1.01, (len(samples), 1))
    order = rng.permutation(len(samples))
    return agree(case.replace(samples=samples), case.replace(samples=samples[order]), rows=order)


CHECKS = [
    generated(
        "properties/equivariance",
        "Mapping samples by A and the prior to A P Aᴴ maps the estimate to A R Aᴴ.",
        partial(cases_of, [*ESTIMATORS]),
        under_a_map,
    ),
    generated(
        "properties/scale",
        "Each function ignores the scales that it should, and a Gaussian estimate follows them.",
        partial(cases_of, [*SCALINGS, *ESTIMATORS]),
        under_scaling,
    ),
    generated(
        "properties/phase",
        "No estimator sees a sample's sign or phase.",
        partial(cases_of, [*ESTIMATORS]),
        under_phases,
    ),
    generated(
        "properties/order",
        "No estimator sees the samples' order, where no tie falls at the cut.",
        partial(cases_of, [*ESTIMATORS]),
        under_shuffling,
    ),
]
