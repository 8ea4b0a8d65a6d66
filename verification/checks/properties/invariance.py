"""Changes of the input that leave the answer as it is, or change it in a known way."""

import mpmath
import numpy as np

from regcov import fast
from regcov.catalogue import MATRIX_ARGUMENTS
from regcov.verification.checks.harness.check import worst
from regcov.verification.checks.harness.generated import Group, generated
from regcov.verification.checks.properties.agreement import OTHERS, REGULARIZED, agree, cases_of
from regcov.verification.models.algebra import Array, hermitian
from regcov.verification.oracle.case import Case
from regcov.verification.oracle.error import exact
from regcov.verification.oracle.verdict import Verdict
from regcov.verification.strategies.parts import gaussian

# For each array, the powers of two free factors that it may be multiplied by. An estimator's follow
# from its facts in the catalogue.
SCALINGS = {
    "anscm": {"matrix": (1, 0)},
    "anscm_eigenvalues": {"eigenvalues": (1, 0)},
    "kl_gaussian": {"r0": (1, 0), "r": (1, 0)},
    "kl_angular": {"r0": (1, 0), "r": (0, 1)},
    "angular_entropy": {"r0": (1, 0), "r": (0, 1)},
    "matched_filter": {"covariance": (2, 0), "y": (1, 0), "steering": (0, 1)},
    "normalized_matched_filter": {"covariance": (1, 0), "y": (0, 1), "steering": (1, 1)},
}
CHECKS = Group()


@CHECKS.for_all("properties/equivariance", cases_of(REGULARIZED))
def under_a_map(case: Case) -> Verdict:
    """Mapping samples by A and the prior to A P Aᴴ maps the estimate to A R Aᴴ."""
    rng, d, facts = np.random.default_rng(case.digest), case.dimension, case.facts
    left, right = np.linalg.qr(_noise(case, rng, 2, d, d)).Q
    priors = [name for name in MATRIX_ARGUMENTS if facts.takes(name)]
    # An identity that is built in, or is a default, stays as it is only under a unitary map.
    is_affine = facts.affine and set(priors) <= set(case.arrays)
    linear = (left * rng.uniform(0.3, 3, d)) @ right if is_affine else left
    if facts.takes("normalize"):
        case = case.replace(normalize="trace")
    mapped = {
        name: hermitian(_product(linear, array, linear.conj().T))
        if name in priors
        else _product(array, linear.T)
        for name, array in case.arrays.items()
    }

    def transform(matrix: Array) -> tuple[Array, float]:
        image = _product(linear, matrix, linear.conj().T)
        before, after = np.sqrt(matrix.diagonal().real), np.sqrt(image.diagonal().real)
        gain = np.linalg.norm(linear * before / after[:, None], 2) ** 2
        return image * (d / image.trace().real if facts.scale_is_free else 1), float(gain)

    return agree(case, case.replace(**mapped), transform)


@CHECKS.for_all("properties/scale", cases_of([*SCALINGS, *REGULARIZED * 2]))
def under_scaling(case: Case) -> Verdict:
    """Each function ignores the scales that it should, and a Gaussian estimate follows them."""
    rng, facts = np.random.default_rng(case.digest), case.facts
    one, two = 10 ** rng.uniform(-8, 8, 2)
    if not facts.is_estimator:
        if "r0" in case.args and case.call(fast) < 1e-20:  # rounding would spoil an equality
            one, two = 2.0 ** rng.integers(-26, 27, 2)
        powers = SCALINGS[case.function].items()
        return agree(
            case, case.replace(**{k: case.args[k] * (one**i * two**j) for k, (i, j) in powers})
        )
    level = two if facts.ignores_amplitudes else one**2  # the prior's factor, and the answer's
    scaled = {name: a * (one if name == "samples" else level) for name, a in case.arrays.items()}
    if facts.ignores_amplitudes and case.args.get("p", 1) == 1:  # trimming does see amplitudes
        scaled["samples"] *= 10 ** rng.uniform(-8, 8, (len(scaled["samples"]), 1))
    if facts.scale_is_free or (facts.ignores_amplitudes and len(scaled) == 1):
        level = 1
    return agree(case, case.replace(**scaled), lambda answer: (answer * level, 1))


@CHECKS.for_all("properties/phase", cases_of(REGULARIZED))
def under_phases(case: Case) -> Verdict:
    """No estimator sees a sample's sign or phase."""
    samples = case.args["samples"]
    phases = _noise(case, np.random.default_rng(case.digest), len(samples), 1)
    return agree(case, case.replace(samples=samples * (phases / np.abs(phases))))


@CHECKS.for_all("properties/order", cases_of(REGULARIZED))
def under_shuffling(case: Case) -> Verdict:
    """No estimator sees the samples' order, where no tie falls at the trimming threshold."""
    rng, samples = np.random.default_rng(case.digest), case.args["samples"]
    if case.args.get("p", 1) < 1:  # so that no two rows tie
        samples = samples * rng.uniform(0.99, 1.01, (len(samples), 1))
    order = rng.permutation(len(samples))
    return agree(case.replace(samples=samples), case.replace(samples=samples[order]), rows=order)


def under_each(case: Case) -> Verdict:
    return worst(one(case) for one in (under_a_map, under_scaling, under_phases, under_shuffling))


def _noise(case: Case, rng: np.random.Generator, *shape: int) -> Array:
    """Complex only if the samples are, so that a change leaves their dtype as it is."""
    return gaussian(rng, shape, "complex" if np.iscomplexobj(case.args["samples"]) else "real")


def _product(*factors: Array) -> Array:
    """A matrix product that is rounded only once, as the sensitivity assumes of an input."""
    with mpmath.workdps(40):
        product = np.linalg.multi_dot([exact(factor) for factor in factors])
    return np.asarray(product.astype(np.result_type(*factors)))


for name in OTHERS:
    claim = f"{name} follows the maps and scales that it should, and ignores phases and order."
    CHECKS.append(generated(f"properties/{name}/invariance", claim, cases_of([name]), under_each))
