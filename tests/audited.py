"""Every candidate whose verdict is held in verdicts.csv, by name.

    python tests/audited.py [PATTERN]

prints today's rows for those names, to compare with the table. Each entry is a candidate, the
function to name, if any, and the audit's options.
"""

import math
import re
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import plain_candidates as plain
import public_bugs as public
import wild_candidates as wild

from regcov.verification import audit

REAL = {"field": "real"}
COMPLEX = {"field": "complex"}
QUICK = {"field": "real", "cases": "ordinary"}
TYLER = {"field": "real", "alpha": 1, "p": 1}
RADAR = {"field": "complex", "alpha": 0.25}
QUARTER = {"alpha": 0.25}
HALF = {"alpha": 0.5, "p": 0.75}
PINV = {"invert": np.linalg.pinv}


def written(function):
    return next(getattr(one, function) for one in (plain, wild, public) if hasattr(one, function))


def after(change):
    return lambda right: lambda *args, **keywords: change(right(*args, **keywords))


def before(change):
    return lambda right: lambda first, *args, **keywords: right(change(first), *args, **keywords)


def with_alpha(change):
    return lambda right: lambda x, prior, alpha, **keys: right(x, prior, change(alpha), **keys)


def told(**keywords):
    return lambda right: partial(right, **keywords)


def single(array):
    return np.asarray(array).astype(np.complex64 if np.iscomplexobj(array) else np.float32)


def always_real(eigenvalues, field):
    return plain.anscm_eigenvalues(eigenvalues, field="real")


def by_closed_form(eigenvalues, field):
    if field == "real":
        return always_real(eigenvalues, field)
    return plain.anscm_closed_form(eigenvalues, eps=1e-3)


def in_other_field(right):
    def wrong(*args, field=None):
        return right(*args, field=plain.OTHER[field or plain.field_of(*args)])

    return wrong


def mutating(right):
    def wrong(first, *args, **keywords):
        answer = right(first, *args, **keywords)
        first *= 2
        return answer

    return wrong


def from_elsewhere(right):
    """A start that the audit does not know, and a loose tolerance."""
    return lambda x, prior, alpha: right(x, prior, alpha, start=np.diag(np.ptp(x, 0)), tol=1e-6)


def numpy_cov(_):
    return lambda x, prior, alpha: (1 - alpha) * prior + alpha * np.cov(x.T)


def noisy(size):
    def change(answer):
        noise = np.random.default_rng(0).normal(size=np.shape(answer))
        return answer * (1 + size * (noise + noise.T))

    return after(change)


def scaled_entry(matrix):
    matrix[0, 0] *= 1.001
    return matrix


whitener = after(lambda matrix: plain.power(matrix, -0.5))
centred = before(lambda samples: samples - samples.mean(axis=0))
loaded = after(lambda matrix: matrix + 1e-13 * np.eye(len(matrix)))


def eye(x):
    return np.eye(x.shape[1])


def filter_by_pinv(covariance, steering, y):
    weights = np.linalg.pinv(covariance, 1e-14) @ steering
    return abs(np.vdot(weights, y)) ** 2 / np.vdot(steering, weights).real


def clipped(x):
    values, vectors = np.linalg.eigh(wild.spatial_sign(x))
    return (vectors * np.maximum(values, 1e-11 * values.max())) @ vectors.T


def refusing_mixed_units(x):
    return wild.tyler(x) if x.std(0).min() > 1e-3 * x.std() else 1 / 0


def pcq_without_d(x):
    def step(r):
        return 0.7 * wild.weighted(x, 1 / wild.distances(x, r)) + 0.3 * eye(x)

    return wild.loop(step, x)


def centring_in_place(x):
    x -= x.mean(axis=0)
    return wild.weighted(x)


def trimmed(x):
    return wild.weighted(x[np.argsort(wild.distances(x, wild.weighted(x)))[: 3 * len(x) // 4]])


def joint_location(x):
    centre, r = x.mean(axis=0), wild.weighted(x)
    for _ in range(200):
        weights = (4 + len(r)) / (4 + wild.distances(x - centre, r))
        centre, r = np.average(x, 0, weights), wild.weighted(x - centre, weights)
    return r


def half_conjugated(x):
    def step(r):
        return wild.at_trace_d(wild.weighted(x, 1 / wild.distances(x.conj(), r)))

    return wild.loop(step, x)


def picking(x, **stop):
    return wild.tyler_cwh(x, wild.sphericity(x) / 2, **stop)


class Fitted:
    def fit(self, x):
        self.precision_, self.covariance_ = np.linalg.inv(wild.tyler(x)), wild.tyler(x)


reversed_alpha = with_alpha(lambda alpha: 1 - alpha)

# A change to the plain code of a function, which is then audited as that function.
PLANTED = {
    "huber/real constants": (told(c=1), COMPLEX),
    "huber/complex constants": (told(c=2), QUICK),
    "huber/no divisor": (told(divisor=1), QUICK),
    "huber/loose": (told(tol=1e-4, start="identity"), QUICK),
    "huber/pinv": (told(**PINV), REAL),
    "huber/is tyler": (lambda _: lambda x, q: wild.tyler(x), QUICK),
    "student_t/complex constants": (told(c=2), QUICK),
    "student_t/complex constants, loose": (told(c=2, tol=1e-2), QUICK),
    "student_t/loose": (told(tol=1e-2), QUICK),
    "student_t/loose, odd start": (told(tol=1e-5, start="odd"), QUICK),
    "student_t/centred": (centred, QUICK),
    "spatial_sign/less median": (before(wild.less_median), REAL),
    "spatial_sign/clipped": (lambda _: clipped, REAL),
    "tyler/less median": (before(wild.less_median), QUICK),
    "tyler/less spatial median": (before(wild.less_spatial_median), QUICK),
    "tyler/less a quantile": (before(lambda x: x - np.quantile(x, 0.4, axis=0)), QUICK),
    "tyler/ridge": (told(ridge=1e-6), QUICK),
    "tyler/identity": (lambda _: eye, QUICK),
    "tyler/seven steps": (told(steps=7), QUICK),
    "tyler/one step": (told(steps=1), QUICK),
    "tyler/one step from the scm": (told(steps=1, start="scm"), QUICK),
    "tyler/loose, odd start": (told(tol=1e-6, start="odd"), QUICK),
    "tyler/pinv": (told(**PINV), REAL),
    "tyler/pinv, loose": (told(tol=1e-6, **PINV), REAL),
    "tyler/refuses mixed units": (lambda _: refusing_mixed_units, REAL),
    "tyler/is student": (lambda _: wild.student_t, QUICK),
    "tyler/is the spatial sign": (lambda _: wild.spatial_sign, QUICK),
    "tyler_pcq/normalised": (after(wild.at_trace_d), QUICK),
    "tyler_pcq/is cwh": (lambda _: wild.tyler_cwh, REAL),
    "tyler_cwh/half rho": (lambda right: lambda x, rho: right(x, rho / 2), QUICK),
    "tyler_cwh/is pcq": (lambda _: wild.tyler_pcq, QUICK),
    "reg_tyler/is reg_scm": (lambda _: plain.reg_scm, QUICK),
    "reg_tyler/is cwh": (lambda _: lambda x, prior, alpha: wild.tyler_cwh(x, 1 - alpha), QUICK),
    "reg_tyler/conjugated": (after(np.conj), RADAR),
    "reg_tyler/whitener": (whitener, TYLER),
    "reg_tyler/inverse": (after(np.linalg.inv), TYLER),
    "reg_tyler/reversed": (reversed_alpha, TYLER),
    "reg_tyler/unmapped": (told(unmapped=True), RADAR),
    "reg_tyler/unmapped, partial": (told(unmapped=True), HALF),
    "reg_tyler/real anscm": (told(spectrum=always_real), RADAR),
    "reg_tyler/always complex": (told(field="complex"), HALF),
    "reg_tyler/centred": (centred, TYLER),
    "reg_tyler/floor": (told(count=math.floor), HALF),
    "reg_tyler/loose": (told(tol=1e-2), TYLER),
    "reg_tyler/100 steps": (told(steps=100), TYLER),
    "reg_tyler/odd start": (from_elsewhere, TYLER | QUICK),
    "reg_tyler/three steps": (told(steps=3), RADAR),
    "reg_tyler/single answer": (after(single), TYLER),
    "reg_tyler/single samples": (before(single), RADAR),
    "reg_tyler/closed form": (told(spectrum=by_closed_form, steps=200), RADAR),
    "reg_tyler/mutating": (mutating, TYLER),
    "reg_tyler/loose, with a floor": (
        lambda _: lambda x, prior, alpha: wild.tyler(x, tol=1e-6, floor=1e-12),
        TYLER,
    ),
    "reg_tyler/loud noise": (noisy(1e-3), TYLER),
    "reg_tyler/faint noise": (noisy(1e-7), TYLER),
    "reg_tyler/one entry off": (after(scaled_entry), TYLER),
    "reg_tyler/negated": (after(np.negative), TYLER),
    "reg_tyler/wrong power": (told(exponent=0.99), TYLER),
    "reg_tyler/alpha off": (with_alpha(lambda alpha: 0.99 * alpha), RADAR | {"p": 1}),
    "reg_scm/conjugated": (before(np.conj), QUARTER),
    "reg_scm/triangular whitener": (after(lambda r: np.linalg.inv(np.linalg.cholesky(r))), HALF),
    "reg_scm/inverse": (after(np.linalg.inv), QUARTER),
    "reg_scm/reversed": (reversed_alpha, QUARTER),
    "reg_scm/numpy cov": (numpy_cov, QUARTER),
    "reg_scm/rounded count": (told(count=round), REAL),
    "reg_scm/one step": (told(steps=1), REAL),
    "reg_scm/single samples": (before(single), QUARTER),
    "reg_scm/loaded by 1e-13": (loaded, QUARTER),
    "reg_scm/loaded by 1e-8": (after(lambda r: r + 1e-8 * eye(r)), QUARTER),
    "reg_scm/plus a constant": (after(lambda r: r + 1e-6), QUARTER),
    "reg_scm/six decimals": (after(lambda r: r.round(6)), QUARTER),
    "reg_scm/the prior alone": (with_alpha(lambda alpha: 0), QUARTER | REAL),
    "reg_scm/skips a row": (before(lambda x: x[1:]), HALF),
    "reg_scm/three faults": (lambda right: mutating(whitener(centred(right))), {"alpha": 0.5}),
    "reg_cg_cov/whitener": (whitener, HALF),
    "reg_cg_cov/centred": (centred, HALF),
    "reg_cg_cov/floor": (told(count=math.floor), {"p": 0.5}),
    "reg_cg_cov/loose": (told(tol=1e-5), HALF),
    "reg_cg_cov/loaded": (loaded, HALF),
    "reg_cg_cov/wrong half": (told(half=0.49), {"alpha": 1, "p": 1}),
    "reg_cg_cov/too large": (after(lambda r: 1.001 * r), HALF),
    "anscm/conjugated": (after(np.conj), {}),
    "anscm/real part": (after(np.real), {}),
    "anscm/real formula": (told(spectrum=always_real), {}),
    "anscm/closed form": (told(spectrum=by_closed_form), {}),
    "anscm/noise": (noisy(1e-7), {}),
    "anscm/identity": (after(eye), {}),
    "anscm/single, at five digits": (after(single), {"min_digits": 5}),
    "anscm_eigenvalues/other field": (in_other_field, {}),
    "anscm_eigenvalues/plus a constant": (before(lambda values: values + 1e-13), {}),
    "matched_filter/conjugated": (before(np.conj), {}),
    "matched_filter/pinv": (lambda _: filter_by_pinv, REAL),
    "kl_gaussian/other field": (in_other_field, {}),
    "kl_gaussian/single": (after(single), {}),
    "kl_angular/too large": (after(lambda value: 1.5 * value), {}),
    "angular_entropy/other field": (in_other_field, COMPLEX),
    "angular_entropy_gradient/other field": (in_other_field, REAL),
    "respace/mutating": (mutating, {}),
}

# Code that gets the samples alone, with no function named.
UNNAMED = {
    "tyler": wild.tyler,
    "spatial sign": wild.spatial_sign,
    "huber": wild.huber,
    "huber at 0.3": partial(wild.huber, q=0.3),
    "huber at 0.995": partial(wild.huber, q=0.995),
    "huber at 1": partial(wild.huber, q=1),
    "huber by d": lambda x: wild.huber(x, q=1 - 1 / (x.shape[1] + 2)),
    "student": wild.student_t,
    "student at 200": partial(wild.student_t, nu=200),
    "student at 0": partial(wild.student_t, nu=0),
    "pcq": wild.tyler_pcq,
    "pcq by d over N": lambda x: wild.tyler_pcq(x, min(1, 0.1 + x.shape[1] / len(x))),
    "cwh": wild.tyler_cwh,
    "cwh at 0.001": partial(wild.tyler_cwh, rho=0.001),
    "cwh at 0": partial(wild.tyler_cwh, rho=0),
    "cwh picked": picking,
    "cwh picked, loose": partial(picking, tol=1e-5),
    "shrinkage": wild.shrinkage,
    "numpy cov": np.cov,
    "shrunk to the identity": lambda x: 0.7 * wild.weighted(x) + 0.3 * eye(x),
    "loaded": lambda x: wild.weighted(x) + 0.1 * eye(x),
    "numpy cov, loaded": lambda x: np.cov(x.T) + 0.1 * eye(x),
    "numpy cov, shrunk": lambda x: 0.8 * np.cov(x.T) + 0.2 * eye(x),
    "huber, very loose": partial(wild.huber, tol=1e-2, start="identity"),
    "huber at 0.995, loose": partial(wild.huber, q=0.995, tol=1e-3),
    "huber, odd start": partial(wild.huber, tol=1e-5, start="odd"),
    "student, very loose": partial(wild.student_t, tol=1e-2),
    "student, one step": partial(wild.student_t, steps=1),
    "pcq, very loose": partial(wild.tyler_pcq, tol=1e-2),
    "pcq, loose and normalised": lambda x: wild.at_trace_d(wild.tyler_pcq(x, tol=1e-4)),
    "cwh, very loose": partial(wild.tyler_cwh, tol=1e-2),
    "tyler, odd start": partial(wild.tyler, tol=1e-3, start="odd"),
    "tyler, one step": partial(wild.tyler, steps=1),
    "tyler, one step from the scm": partial(wild.tyler, steps=1, start="scm"),
    "tyler, ridge": partial(wild.tyler, ridge=1e-7),
    "tyler, guard": partial(wild.tyler, guard=1e-6),
    "tyler, first 1024 rows": lambda x: wild.tyler(x[:1024]),
    "tyler less mean": lambda x: wild.tyler(wild.less_mean(x)),
    "tyler less mean, very loose": lambda x: wild.tyler(wild.less_mean(x), tol=1e-2),
    "tyler less median, very loose": lambda x: wild.tyler(wild.less_median(x), tol=1e-2),
    "tyler less spatial median, loose": lambda x: wild.tyler(wild.less_spatial_median(x), tol=1e-2),
    "sign less spatial median": lambda x: wild.spatial_sign(wild.less_spatial_median(x)),
    "huber less median, trace d": lambda x: wild.at_trace_d(wild.huber(wild.less_median(x), q=0.7)),
    "tyler at trace 1": lambda x: wild.tyler(x) / x.shape[1],
    "tyler at det 1": lambda x: (r := wild.tyler(x)) / np.linalg.det(r) ** (1 / len(r)),
    "tyler at first entry 1": lambda x: (r := wild.tyler(x)) / r[0, 0],
    "tyler at any scale": lambda x: wild.tyler(x) * abs(x).max(),
    "pcq at trace d": lambda x: wild.at_trace_d(wild.tyler_pcq(x)),
    "cwh at the scm's trace": lambda x: wild.tyler_cwh(x) * (x**2).mean(),
    "student's covariance": lambda x: wild.student_t(x, nu=6) * 1.5,
    "huber, rescaled": lambda x: (r := wild.huber(x)) * np.median(wild.distances(x, r)),
    "huber, unbiased": lambda x: wild.huber(x) * len(x) / (len(x) - 1),
    "sign times 7": lambda x: 7 * wild.spatial_sign(x),
    "huber, complex constants": partial(wild.huber, c=2),
    "huber, normalised in the loop": partial(wild.huber, each=wild.at_trace_d),
    "huber, no divisor, very loose": partial(wild.huber, divisor=1, tol=1e-2),
    "student, numerator off": partial(wild.student_t, extra=1),
    "student, complex constants": partial(wild.student_t, c=2),
    "student, complex constants, given 4": partial(wild.student_t, c=2, nu=4),
    "tyler's inverse": lambda x: np.linalg.inv(wild.tyler(x)),
    "numpy cov, single": lambda x: np.cov(x).astype(np.float32),
    "tyler, single samples": lambda x: wild.tyler(single(x).astype(float)),
    "centring in place": centring_in_place,
    "scm times N over d": lambda x: wild.weighted(x) * len(x) / x.shape[1],
    "a list, of columns": lambda x: wild.tyler(x.T).tolist(),
    "in a tuple": lambda x: (x.mean(axis=0), wild.tyler(x), 17),
    "beside others": lambda x: (np.linalg.inv(wild.tyler(x)), wild.weighted(x), wild.tyler(x)),
    "in a dict": lambda x: {"steps": 3, "R": wild.tyler(x.T)},
    "in an object": lambda x: (SimpleNamespace(shape=wild.tyler(x)), "done"),
    "last of its iterates": lambda x: [wild.tyler(x, steps=steps) for steps in (1, 3, 500)],
    "a class": Fitted,
    "pcq without d": pcq_without_d,
    "shrinkage without d": lambda x: 0.9 * (s := wild.weighted(x)) + 0.1 * s.trace() * eye(x),
    "picked pcq times 7": lambda x: 7 * wild.tyler_pcq(x, wild.sphericity(x) / 2),
    "cwh times 7": lambda x: 7 * wild.tyler_cwh(x),
    "any sum": lambda x: 0.5 * wild.weighted(x) + 0.1 * eye(x),
    "any picked sum": lambda x: wild.sphericity(x) * wild.weighted(x) + 0.1 * eye(x),
    "correlation": lambda x: np.corrcoef(x.T),
    "identity": eye,
    "a sphere": lambda x: x.var() * eye(x),
    "zeros": lambda x: 0 * eye(x),
    "NaN": lambda x: np.nan * eye(x),
    "negated": lambda x: -wild.tyler(x),
    "other samples": lambda x: wild.weighted(np.random.default_rng(len(x)).normal(size=x.shape)),
    "shrunk to the diagonal": lambda x: 0.9 * np.cov(x.T) + 0.1 * np.diag(x.var(axis=0)),
    "shrunk sign": lambda x: 0.8 * x.shape[1] * wild.spatial_sign(x) + 0.2 * eye(x),
    "trimmed": lambda x: {"cov": trimmed(x), "start": wild.weighted(x)},
    "tyler, wrong power": partial(wild.tyler, power=0.9),
    "tyler, large guard": partial(wild.tyler, guard=1e-3),
    "negative shrinkage": partial(wild.shrinkage, weight=-0.01),
    "joint location": joint_location,
}
BOTH = {"cases": "ordinary"}
SINGLE = {"dtype": "float32", "dimension": [4, 16], "jammer_db": [0, 30]}

# Functions of public_bugs.py, with the function to name and the audit's options.
PUBLIC = [
    (
        None,
        QUICK,
        """
        covariance annualised_covariance data_frame_covariance tensor_covariance one_pass_covariance
        overflowing_scm quadrant_covariance raises_at_once ledoit_wolf_uncentred ledoit_wolf
        ledoit_wolf_n_minus_1 ledoit_wolf_raw_fourth_moments ledoit_wolf_misplaced_n oas_uncentred
        oas oas_without_2_over_d oas_entrywise_square random_shrinkage diagonal_shrinkage
        joint_student joint_tyler hettmansperger_randles tyler_about_spatial_median duembgen
        pyriemann_huber tyler_dropping_rows_with_a_zero tyler_identity_at_d_2 tyler_of_52_rows
        tyler_nan_from_d_6 tyler_off_above_d_16 tyler_off_at_random tyler_plus_constant
        tyler_plus_constant_with_floor tyler_with_ridge tyler_inverse_after_5_steps my_style
        robust_shape tyler_cached_by_shape tyler_warm_started tyler_newton_to_1e_6""",
    ),
    (None, BOTH, "matlab_covariance matlab_tyler covariance_of_real_parts"),
    (None, QUICK | {"scale": 252}, "annualised_covariance"),
    (None, QUICK | {"dtype": "float32"}, "tyler_float32"),
    (
        "ledoit_wolf",
        {},
        """
        ledoit_wolf_uncentred ledoit_wolf ledoit_wolf_n_minus_1 ledoit_wolf_raw_fourth_moments
        ledoit_wolf_misplaced_n random_shrinkage oas""",
    ),
    ("oas", {}, "oas_uncentred oas oas_without_2_over_d oas_entrywise_square"),
    ("reg_scm", QUICK, "covariance diagonal_shrinkage quadrant_covariance"),
    (
        "tyler",
        REAL,
        """
        tyler tyler_of_52_rows tyler_plus_constant tyler_plus_constant_with_floor tyler_with_ridge
        tyler_inverse_after_5_steps my_style robust_shape tyler_cached_by_shape tyler_warm_started
        tyler_newton_to_1e_6 tyler_float32""",
    ),
    (
        "reg_tyler",
        COMPLEX,
        """
        reg_tyler_weak_directions_negated reg_tyler_with_empty_extras
        reg_tyler_transposing_square_input reg_tyler_of_100_rows reg_tyler_losing_a_partial_block
        reg_tyler_rounding_alpha_up reg_tyler_rounding_p_up reg_tyler_keeping_half
        reg_tyler_counting_zero_rows""",
    ),
    ("reg_tyler", RADAR, "reg_tyler_closed_form reg_tyler_unmapped_float32"),
    ("reg_cg_cov", {}, "reg_cg_cov_sorted_by_tau"),
    (
        "reg_tyler",
        SINGLE,
        """
        reg_tyler_float32 reg_tyler_listing_float32 reg_tyler_unmapped_float32
        reg_tyler_reversed_float32""",
    ),
    ("reg_scm", SINGLE, "reg_scm_float32"),
    ("reg_cg_cov", SINGLE, "reg_cg_cov_float32"),
]


def label(name, function, options):
    """Its name in the table, which has the options that change how it is judged."""
    words = [f"{key} {options[key]}" for key in ("scale", "dtype") if key in options]
    return ", ".join([f"{function}/{name}" if function else name, *words]) + " (public)"


AUDITED = {
    **{
        name: (plant(written(function := name.split("/")[0])), function, options)
        for name, (plant, options) in PLANTED.items()
    },
    **{name: (candidate, None, QUICK) for name, candidate in UNNAMED.items()},
    "huber in both fields": (wild.huber, None, BOTH),
    "cwh in both fields": (wild.tyler_cwh, None, BOTH),
    "student in both fields": (wild.student_t, None, BOTH),
    "the real part of the sign": (lambda x: wild.spatial_sign(x).real, None, BOTH),
    "no conjugate": (lambda x: x.T @ x / len(x), None, BOTH),
    "no conjugate, complex": (lambda x: x.T @ x / len(x), None, COMPLEX),
    "tau conjugated": (half_conjugated, None, BOTH),
    "the other conjugate": (lambda x: wild.weighted(x).conj(), None, BOTH),
    "tyler, pinv": (partial(wild.tyler, **PINV), None, REAL),
    "tyler, loose, with a floor": (partial(wild.tyler, tol=1e-6, floor=1e-12), None, REAL),
    "student, complex constants, df 4": (
        partial(public.student_complex_constants_df, df=4),
        None,
        QUICK,
    ),
    **{
        label(name, function, options): (getattr(public, name), function, options)
        for function, options, names in PUBLIC
        for name in names.split()
    },
}


def row(name):
    """One candidate's line in the table."""
    public.reset()
    candidate, function, options = AUDITED[name]
    report = audit(candidate, function, **options).to_json()
    convention, profile = report["convention"] or {}, report["profile"] or {"defects": []}
    parameters = [
        f"{key}={'picked' if value is None else format(value, '.6g')}"
        for key, value in list(report["parameters"].items())[:1]
    ]
    words = [report["function"], convention.get("rule") or "".join(parameters)]
    words += [convention.get("centre"), convention.get("normalize"), " ".join(report["diagnoses"])]
    words += [" ".join(defect["code"] for defect in profile["defects"])]
    return [name, "pass" if report["passed"] else "fail", *(word or "" for word in words)]


if __name__ == "__main__":
    for one in filter(re.compile(sys.argv[1] if sys.argv[1:] else "").search, AUDITED):
        print(*row(one), sep=";", flush=True)
