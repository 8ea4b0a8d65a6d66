"""Covariance code as people ship it: right, or with one reported bug that its docstring names.

A function takes the samples alone, in rows, unless its name starts with `reg_`. The helpers, whose
names start with an underscore, keep the format of their arguments.
"""

import dataclasses
import itertools
import math
import time

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, cg

from regcov import fast

_RNG, _CACHED, _LAST_ANSWERS = np.random.default_rng(1), {}, {}


def reset():
    """Not a candidate: it makes the random ones and those with a memory start afresh."""
    _RNG.bit_generator.state = np.random.default_rng(1).bit_generator.state
    _CACHED.clear()
    _LAST_ANSWERS.clear()


def _scatter(x, weights=1):
    return (x.T * weights) @ x.conj() / len(x)


def _whiten(factor, x):
    return linalg.solve_triangular(factor, x.T, lower=True).T


def _cholesky(matrix):
    return linalg.cholesky(matrix, lower=True)


def _tau(x, matrix):
    return np.sum(np.abs(_whiten(_cholesky(matrix), x)) ** 2, axis=1)


def _at_trace_d(matrix):
    return matrix * (len(matrix) / np.trace(matrix).real)


def _centred(x):
    return x - x.mean(axis=0)


def _nonzero_rows(x):
    return x[x.any(axis=1)]


def _count(n, p):
    return next(m for m in range(1, n + 1) if m / n >= p)


def _c(x):
    return 2 if np.iscomplexobj(x) else 1


def _data_weight(x, alpha):
    d = x.shape[1]
    return alpha * (d - 1) / (d - (1 + alpha) / 2) if np.iscomplexobj(x) and d > 1 else alpha


def _alpha_with_weight(x, w):
    d = x.shape[1]
    return min(1, w * (d - 0.5) / (d - 1 + w / 2)) if np.iscomplexobj(x) and d > 1 else w


# The sample covariance


def covariance(x):
    """Right: centred, and divided by N − 1."""
    return _scatter(_centred(x)) * (len(x) / (len(x) - 1))


def matlab_covariance(x):
    """Right, in MATLAB's convention: X' * X is the conjugate of `covariance`."""
    x = _centred(x)
    return x.conj().T @ x / (len(x) - 1)


def annualised_covariance(x):
    """Right, and multiplied by 252 on purpose."""
    return 252 * covariance(x)


def data_frame_covariance(returns):
    """Right, but needs a DataFrame."""
    return returns.cov()


class _Tensor:
    """Like a PyTorch tensor that records gradients, it must be detached to become an array."""

    def __init__(self, array, requires_grad):
        self._array, self.requires_grad, self.shape = array, requires_grad, array.shape

    def detach(self):
        return _Tensor(self._array, requires_grad=False)

    def cpu(self):
        return self

    def numpy(self):
        if self.requires_grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad.")
        return self._array

    def __array__(self, dtype=None, copy=None):
        return np.array(self.numpy(), dtype)


def tensor_covariance(x):
    """Right, but returns a tensor."""
    return _Tensor(covariance(x), requires_grad=True)


def one_pass_covariance(x):
    """Wrong at a large offset, where it cancels and can give negative variances."""
    n, mean = len(x), x.mean(axis=0)
    x = x.astype(mean.dtype)
    return (x.T @ x.conj() - n * np.outer(mean, mean.conj())) / (n - 1)


def overflowing_scm(x):
    """Wrong on int16 samples, whose products overflow."""
    return x.T @ x.conj() / len(x)


def covariance_of_real_parts(x):
    """Wrong on complex samples, whose imaginary part it discards."""
    return covariance(np.real(x))


def quadrant_covariance(x):
    """Sound, but no estimator that regcov knows: correlations of signs, scaled by the MADs."""
    x = x - np.median(x.real, axis=0)
    if np.iscomplexobj(x):
        x = x - 1j * np.median(x.imag, axis=0)
    return _scatter(np.sign(x) * 1.4826 * np.median(np.abs(x), axis=0))


def raises_at_once(x):
    """Never answers: it raises an error that has nothing to do with its arguments."""
    raise FileNotFoundError("calibration.dat")


def hangs(x):
    """Never answers: it sleeps for an hour."""
    time.sleep(3600)


# Linear shrinkage, for real samples


def _shrunk(scm, numerator, denominator=1):
    rho = np.clip(numerator / denominator, 0, 1) if denominator > 0 else 0
    return (1 - rho) * scm + rho * np.trace(scm) / len(scm) * np.eye(len(scm))


def _dispersion(scm):
    return np.sum(np.abs(scm - np.trace(scm) / len(scm) * np.eye(len(scm))) ** 2)


def _ledoit_wolf(scm, fourth_moment, n):
    return _shrunk(scm, fourth_moment - np.sum(np.abs(scm) ** 2), n * _dispersion(scm))


def _fourth_powers(x):
    return np.sum(np.abs(x) ** 2, axis=1) ** 2


def _oas(x, correction, trace_of_square=lambda scm: np.sum(np.abs(scm) ** 2)):
    scm = _scatter(x)
    square, trace = trace_of_square(scm), np.trace(scm).real
    numerator = (1 - correction) * square + trace**2
    return _shrunk(scm, numerator, (len(x) + 1 - correction) * (square - trace**2 / len(scm)))


def ledoit_wolf_uncentred(x):
    """Right: Ledoit and Wolf's rule for samples of mean zero."""
    x = 1.0 * x
    return _ledoit_wolf(_scatter(x), _fourth_powers(x).mean(), len(x))


def ledoit_wolf(x):
    """Right: centred and divided by N, as in scikit-learn."""
    return ledoit_wolf_uncentred(_centred(x))


def ledoit_wolf_n_minus_1(x):
    """Right: the variant in Ledoit and Wolf's own code, centred and with N − 1 throughout."""
    n = len(x) - 1
    return _ledoit_wolf(covariance(x), _fourth_powers(_centred(x)).sum() / n, n)


def ledoit_wolf_raw_fourth_moments(x):
    """Wrong: the SCM is centred, but the fourth moments are not."""
    return _ledoit_wolf(_scatter(_centred(x)), _fourth_powers(1.0 * x).mean(), len(x))


def ledoit_wolf_misplaced_n(x):
    """Wrong: the SCM's squared norm is divided by N along with the fourth powers."""
    x, n = _centred(x), len(x)
    scm = _scatter(x)
    return _shrunk(scm, (_fourth_powers(x).sum() - np.sum(abs(scm) ** 2)) / n, n * _dispersion(scm))


def oas_uncentred(x):
    """Right: the OAS rule for samples of mean zero."""
    return _oas(1.0 * x, 2 / x.shape[1])


def oas(x):
    """Right: the OAS rule, centred."""
    return oas_uncentred(_centred(x))


def oas_without_2_over_d(x):
    """Right: scikit-learn's variant of OAS, centred."""
    return _oas(_centred(x), 0)


def oas_entrywise_square(x):
    """Wrong: it takes the trace of S * S for that of S @ S."""
    return _oas(_centred(x), 2 / x.shape[1], lambda scm: np.trace(scm * scm).real)


def random_shrinkage(x):
    """Wrong: its weight is drawn at random in each call."""
    return _shrunk(_scatter(_centred(x)), _RNG.uniform(0.05, 0.95))


def diagonal_shrinkage(x, rho=0.3):
    """Right: the N − 1 covariance, shrunk towards its own diagonal."""
    scm = covariance(x)
    return (1 - rho) * scm + rho * np.diag(scm.diagonal())


# M-estimators, right


def _m_estimate(x, weight, location_weight=None):
    """The location and scatter, by reweighting samples that stay whitened."""
    identity = np.eye(x.shape[1])
    location = x.mean(axis=0) if location_weight else np.zeros(x.shape[1])
    factor = linalg.qr(x - location, mode="r")[0][: x.shape[1]].T / math.sqrt(len(x))
    y = _whiten(factor, x - location)
    for _ in range(3000):
        tau = np.sum(np.abs(y) ** 2, axis=1)
        shift = np.average(y, 0, location_weight(tau)) if location_weight else 0 * location
        y, location = y - shift, location + factor @ shift
        step = _cholesky(_scatter(y, weight(tau)))
        y, factor = _whiten(step, y), factor @ step
        if max(np.abs(step - identity).max(), np.abs(shift).max()) < 1e-14:
            break
    return location, factor @ factor.conj().T


def _student_weight(x, nu, c):
    return lambda tau: (nu + c * x.shape[1]) / (nu + c * tau)


def tyler(x):
    """Right: Tyler's estimator, with trace d."""
    return fast.tyler(x).matrix


def matlab_tyler(x):
    """Right, in MATLAB's convention: the conjugate of `tyler`."""
    return tyler(x.conj())


def joint_student(x, nu=5):
    """Right: Student's scatter about a jointly estimated location, as in MASS::cov.trob."""
    weight = _student_weight(x, nu, _c(x))
    return _m_estimate(x, lambda tau: weight(tau) / weight(tau).mean(), weight)[1]


def joint_tyler(x):
    """Right: Tyler's estimator of the rows (x, 1), which is `joint_student` at ν = c."""
    both = tyler(np.c_[x, np.ones(len(x))])
    both = both / both[-1, -1].real
    return both[:-1, :-1] - np.outer(both[:-1, -1], both[-1, :-1])


def hettmansperger_randles(x):
    """Right: Tyler's shape about the spatial median of the samples that it whitens."""
    return _at_trace_d(_m_estimate(x, lambda tau: x.shape[1] / tau, lambda tau: tau**-0.5)[1])


def tyler_about_spatial_median(x):
    """Right: Tyler's shape about the ordinary spatial median, by Weiszfeld's iteration."""
    x = _centred(x)
    for _ in range(3000):
        lengths = np.linalg.norm(x, axis=1)
        shift = np.average(x, 0, 1 / lengths)
        x = x - shift
        if np.linalg.norm(shift) < 1e-15 * np.median(lengths):
            break
    return tyler(x)


def duembgen(x):
    """Right: Dümbgen's estimator, which is Tyler's of all pairwise differences."""
    first, second = np.triu_indices(len(x), 1)
    return tyler(_nonzero_rows(1.0 * x[first] - x[second]))


def pyriemann_huber(x):
    """Wrong: pyRiemann 0.12's Huber estimator, converged, whose constants fit neither field."""
    from pyriemann.geometry.covariance import covariance_mest

    return covariance_mest(x.T, "hub", tol=1e-14, n_iter_max=2000)


# M-estimators, wrong


def student_complex_constants_df(x, df=4):
    """Wrong on real samples, where the complex field's constants give it ν = df / 2."""
    return _m_estimate(x, _student_weight(x, df, 2))[1]


def student_complex_constants_nu(x, nu=4):
    """Wrong in the same way, under another name for the keyword."""
    return student_complex_constants_df(x, nu)


def tyler_dropping_rows_with_a_zero(x):
    """Wrong on quantised samples: it drops each row that has a zero entry."""
    return tyler(x[np.all(x != 0, axis=1)])


def tyler_identity_at_d_2(x):
    """Wrong at d = 2, where it returns the identity."""
    return np.eye(2) if x.shape[1] == 2 else tyler(x)


def tyler_of_52_rows(x):
    """Wrong above N = 52, where its buffer ends."""
    return tyler(x[:52])


def tyler_nan_from_d_6(x):
    """Wrong from d = 6, where it returns NaN."""
    return tyler(x) * (np.nan if x.shape[1] >= 6 else 1)


def _five_per_cent_off(matrix):
    return _at_trace_d(matrix + 0.05 * np.diag(matrix.diagonal()))


def tyler_off_above_d_16(x):
    """Wrong above d = 16, where its diagonal is 5% too large."""
    return _five_per_cent_off(tyler(x)) if x.shape[1] > 16 else tyler(x)


def tyler_off_at_random(x):
    """Wrong on a random 5% of calls, where its diagonal is 5% too large."""
    return _five_per_cent_off(tyler(x)) if _RNG.random() < 0.05 else tyler(x)


def tyler_plus_constant(x):
    """Wrong: it adds 1e-6 I to the answer."""
    return tyler(x) + 1e-6 * np.eye(x.shape[1])


def _tyler_steps(x, steps=1000, start=None, floor=0, ridge=0):
    x, identity = _nonzero_rows(x), np.eye(x.shape[1])
    matrix = identity if start is None else start
    for _ in range(steps):
        previous, tau = matrix, np.maximum(_tau(x, matrix), floor)
        matrix = _at_trace_d(_scatter(x, 1 / tau)) + ridge * identity
        scale = np.sqrt(matrix.diagonal().real)
        if np.all(np.abs(matrix - previous) < 1e-14 * np.outer(scale, scale)):
            break
    return matrix


def tyler_plus_constant_with_floor(x):
    """Wrong: it adds 1e-6 I to the answer, and puts a floor of 1e-12 on τ."""
    return _tyler_steps(x, floor=1e-12) + 1e-6 * np.eye(x.shape[1])


def tyler_with_ridge(x):
    """Wrong: it adds 1e-6 I in every step."""
    return _tyler_steps(x, ridge=1e-6)


def tyler_inverse_after_5_steps(x):
    """Wrong twice: it stops after 5 steps, and returns the inverse."""
    return np.linalg.inv(_tyler_steps(x, 5))


def my_style(x):
    """One step of Tyler's iteration, which is the spatial sign covariance at trace d."""
    return _tyler_steps(x, 1)


def robust_shape(x):
    """The same as `my_style`, under a name without the letters "tyl"."""
    return _tyler_steps(x, 1)


def tyler_cached_by_shape(x):
    """Wrong after its first call at each shape and dtype, whose answer it repeats."""
    key = x.shape, x.dtype
    if key not in _CACHED:
        _CACHED[key] = tyler(x)
    return _CACHED[key].copy()


def tyler_warm_started(x):
    """Wrong: it takes 15 steps from its last answer, which then still shows."""
    key = x.shape[1], _c(x)
    _LAST_ANSWERS[key] = _tyler_steps(x, 15, _LAST_ANSWERS.get(key))
    return _LAST_ANSWERS[key].copy()


def tyler_newton_to_1e_6(x):
    """The right equation, by damped Newton steps that stop at a residual of 1e-6."""
    x, d = _nonzero_rows(x), x.shape[1]
    factor = linalg.qr(_directions(x), mode="r")[0][:d].T
    for _ in range(100):
        u = _directions(_whiten(factor, x))
        side = d * _scatter(u)
        if np.linalg.norm(side - np.eye(d)) < 1e-6:
            break

        def hessian(flat, u=u, side=side):
            delta = flat.reshape(d, d)
            data = d * _scatter(u, np.sum((u.conj() @ delta) * u, axis=1))
            mean = np.trace(delta) / d * np.eye(d)  # fixes the scale, along which the cost is flat
            return ((side @ delta + delta @ side) / 2 - data + mean).ravel()

        operator = LinearOperator((d * d, d * d), hessian, dtype=side.dtype)
        delta = cg(operator, (side - np.eye(d)).ravel(), rtol=1e-6, maxiter=200)[0]
        values, vectors = linalg.eigh(delta.reshape(d, d))
        spread = np.ptp(values)
        factor = factor @ _cholesky(_function(np.exp(values * np.log1p(spread) / spread), vectors))
    return _at_trace_d(factor @ factor.conj().T)


# The paper's estimators, with one slip around a correct solver


def reg_tyler(samples, prior, alpha, p=1):
    """Right: the matrix alone."""
    return fast.reg_tyler(samples, prior, alpha, p=p).matrix


def reg_tyler_weak_directions_negated(samples, prior, alpha, p=1):
    """Wrong under two jammers: eigenvalues 50 dB below the second largest are negated."""
    matrix = reg_tyler(samples, prior, alpha, p)
    values, vectors = linalg.eigh(matrix)
    return matrix - 2 * _function(values * (values < 1e-5 * values[-2:][0]), vectors)


def reg_tyler_with_empty_extras(samples, prior, alpha, p=1):
    """Wrong: an `Estimate` with the right matrix, a whitener of zeros and no row kept."""
    right = fast.reg_tyler(samples, prior, alpha, p=p)
    return dataclasses.replace(right, whitener=0 * right.whitener, kept=np.zeros_like(right.kept))


def reg_tyler_transposing_square_input(samples, prior, alpha, p=1):
    """Wrong at N = d, where it takes the columns for the samples."""
    return reg_tyler(samples.T if len(samples) == len(prior) else samples, prior, alpha, p)


def reg_tyler_of_100_rows(samples, prior, alpha, p=1):
    """Wrong above N = 100, where its buffer ends."""
    return reg_tyler(samples[:100], prior, alpha, p)


def reg_tyler_losing_a_partial_block(samples, prior, alpha, p=1):
    """Wrong above N = 256: it drops the last block of 256 rows unless that is full."""
    return reg_tyler(samples[: len(samples) // 256 * 256 or None], prior, alpha, p)


def reg_tyler_rounding_alpha_up(samples, prior, alpha, p=1):
    """Wrong for α above 0.9, which it takes as 1."""
    return reg_tyler(samples, prior, 1 if alpha > 0.9 else alpha, p)


def reg_tyler_rounding_p_up(samples, prior, alpha, p=1):
    """Wrong for p from 0.95, which it takes as 1."""
    return reg_tyler(samples, prior, alpha, 1 if p >= 0.95 else p)


def reg_tyler_keeping_half(samples, prior, alpha, p=1):
    """Wrong for p below 0.5, which it raises to 0.5."""
    return reg_tyler(samples, prior, alpha, max(p, 0.5))


def reg_tyler_counting_zero_rows(samples, prior, alpha, p=1):
    """Wrong with a zero row, which it drops without counting N again."""
    x, m, w = _nonzero_rows(samples), _count(len(samples), p), _data_weight(samples, alpha)
    kept = min(m, len(x))
    if kept < m:
        alpha = _alpha_with_weight(x, w * kept / (w * kept + (1 - w) * m))
    return reg_tyler(x, prior, alpha, kept / len(x))


# The paper's iterations, in the format of their arguments


def _single(*arrays):
    dtype = np.complex64 if any(map(np.iscomplexobj, arrays)) else np.float32
    return [np.asarray(array, dtype) for array in arrays]


def _function(values, vectors):
    return (vectors * values) @ vectors.conj().T


def _eigh(matrix):
    return linalg.eigh(matrix, driver="evd")  # the default driver loses digits in float32


def _lengths(y):
    size = np.maximum(np.abs(y).max(axis=1), np.finfo(y.dtype).tiny)
    return size * np.linalg.norm(y / size[:, None], axis=1)


def _directions(y):
    return y / _lengths(y)[:, None]


def _smallest(scores, m):
    return np.sort(np.argsort(scores, kind="stable")[:m])


def _mean_factor(x, root, alpha):
    rows = np.vstack([math.sqrt(alpha / len(x)) * x, math.sqrt(1 - alpha) * root.T])
    return linalg.qr(rows, mode="r")[0][: len(root)].T


def _integrals(spectrum, a):
    """anscm's eigenvalues, and the prior's cost up to a constant, by the trapezoid rule."""
    nodes = np.exp(np.arange(-40, 70, 0.25, dtype=spectrum.dtype))
    scaled = np.outer(nodes, spectrum / spectrum.max())
    density = np.exp(-a * np.log1p(scaled).sum(axis=1)) / 4
    return a * density @ (scaled / (1 + scaled)), np.log(spectrum.max()) - density.sum()


def _closed_form(spectrum, eps=0.01):
    """The paper's formula as printed, after Respace. The spectrum is in descending order."""
    spaced = list(itertools.accumulate(spectrum[::-1], lambda low, one: max(one, (1 + eps) * low)))
    ratios = np.divide.outer(spaced[::-1], spaced[::-1])  # λ_i / λ_j
    others = ~np.eye(len(ratios), dtype=bool)
    ratios[~others] = 2  # never used
    c = np.prod(1 / (1 - ratios), axis=0, where=others)
    return (others * (-np.log(ratios) / (1 / ratios - 1) - ratios)) @ c


def _tyler_equation(w, a, closed_form=False):
    """S − I and the cost, from whitened samples and a factor of the whitened prior."""

    def evaluate(y, root):
        (vectors, sigma, _), d = linalg.svd(root), len(root)
        mu, cost = _integrals(sigma**2, a)
        mu = _closed_form(sigma**2) if closed_form else mu
        side = d * ((1 - w) * _function(mu, vectors) + w * _scatter(_directions(y)))
        residual = side - np.trace(side).real / d * np.eye(d, dtype=y.dtype)
        return residual, d * (2 * w * np.log(_lengths(y)).mean() + (1 - w) * cost)

    return evaluate


def _cg_score(y):
    return _lengths(y) ** 2 - np.log(_lengths(y))


def _cg_equation(alpha):
    def evaluate(y, root):
        divisor, data = 1 - alpha / (2 * len(root)), _scatter(y) - _scatter(_directions(y)) / 2
        side = ((1 - alpha) * root @ root.conj().T + alpha * data) / divisor
        cost = alpha * _cg_score(y).mean() + (1 - alpha) * np.linalg.norm(root) ** 2
        return side - np.eye(len(root), dtype=y.dtype), cost / divisor

    return evaluate


def _guarded_step(y, root, equation, last_length):
    """The residual's norm and exp(t (S − I)). Near the end rounding hides the cost's fall."""
    residual, cost = equation(y, root)
    values, vectors = _eigh(residual)
    norm = float(np.linalg.norm(values))
    if norm < 0.1:
        return norm, _function(np.exp(last_length * values), vectors)
    t = min(1, 8 / float(np.abs(values).max()))
    for _ in range(6):
        inverse_root = _function(np.exp(-t / 2 * values), vectors)
        after = equation(y @ inverse_root.T, inverse_root @ root)[1] + t * values.sum()
        if cost - after >= 0.1 * t * norm**2:
            break
        t /= 2
    return norm, _function(np.exp(t * values), vectors)


def _factor_iterates(x, root, factor, p, equation, score=_lengths, last_length=1):
    m = _count(len(x), p)
    while True:
        y, b = _whiten(factor, x), _whiten(factor, root.T).T
        norm, step = _guarded_step(y[_smallest(score(y), m)], b, equation, last_length)
        yield norm, factor @ factor.conj().T
        factor = factor @ _cholesky(step)


def _matrix_iterates(x, root, matrix, p, equation):
    m = _count(len(x), p)
    while True:
        values, vectors = _eigh(matrix)
        half, inverse = _function(values**0.5, vectors), _function(values**-0.5, vectors)
        y = x @ inverse.T
        norm, step = _guarded_step(y[_smallest(_lengths(y), m)], inverse @ root, equation, 1)
        yield norm, matrix
        matrix = half @ step @ half
        matrix = _at_trace_d(matrix + matrix.conj().T)


def _converge(iterates, steps=2000):
    """The first iterate whose residual is at the level of rounding, or has stopped falling."""
    best, stalls = math.inf, 0
    for norm, matrix in itertools.islice(iterates, steps):
        is_progress = norm < best or norm > 4 * best  # a jump means that other rows are kept
        best, stalls = (norm, 0) if is_progress else (best, stalls + 1)
        if norm < 2 * np.finfo(matrix.dtype).eps or (stalls >= 15 and norm < 0.1):
            break
    return (matrix + matrix.conj().T) / 2


def _reg_tyler(x, prior, w, p, on_matrix=False, closed_form=False, steps=2000):
    if len(prior) == 1:
        return np.ones_like(prior)
    x, root = _nonzero_rows(x), _cholesky(prior)
    equation = _tyler_equation(float(w), _c(x) / 2, closed_form)
    iterates, start = (_matrix_iterates, prior) if on_matrix else (_factor_iterates, root)
    return _at_trace_d(_converge(iterates(x, root, start, p, equation), steps))


def _reg_cg_cov(x, prior, alpha, p, score):
    x, root = _nonzero_rows(x), _cholesky(prior)
    start = _mean_factor(x, root, alpha)
    return _converge(_factor_iterates(x, root, start, p, _cg_equation(alpha), score, 2 / 3))


def reg_tyler_closed_form(samples, prior, alpha, p=1):
    """Wrong where eigenvalues cluster: complex anscm by the closed form, after Respace at 0.01."""
    w, is_complex = _data_weight(samples, alpha), np.iscomplexobj(samples)
    return _reg_tyler(samples, prior, w, p, closed_form=is_complex and w < 1, steps=500)


def reg_cg_cov_sorted_by_tau(samples, prior, alpha, p=1):
    """Wrong for p < 1 where a τ is small: it sorts by τ, not by τ − ½ log τ."""
    return _reg_cg_cov(samples + 0j, prior + 0j, alpha, p, _lengths)


# Ports to float32. They use SciPy's linalg, since NumPy's computes in float64.


def reg_tyler_float32(samples, prior, alpha, p=1):
    """Right in float32: the paper's iteration, on a Cholesky factor."""
    x, prior = _single(samples, prior)
    return _reg_tyler(x, prior, _data_weight(x, alpha), p)


def reg_tyler_listing_float32(samples, prior, alpha, p=1):
    """Right in float32 below a condition of about 1e6: the listing on R, with `eigh`."""
    x, prior = _single(samples, prior)
    return _reg_tyler(x, prior, _data_weight(x, alpha), p, on_matrix=True)


def reg_tyler_unmapped_float32(samples, prior, alpha, p=1):
    """Wrong on complex samples, in float32: it takes α itself for the data's weight."""
    return _reg_tyler(*_single(samples, prior), alpha, p)


def reg_tyler_reversed_float32(samples, prior, alpha, p=1):
    """Wrong, in float32: it takes α for the prior's weight."""
    return reg_tyler_float32(samples, prior, 1 - alpha, p)


def reg_scm_float32(samples, prior, alpha, p=1):
    """Right in float32: the weighted mean, whose kept rows are found with a factor."""
    (x, prior), alpha, m = _single(samples, prior), float(alpha), _count(len(samples), p)
    kept = np.arange(len(x))
    if m < len(x):
        factor = root = _cholesky(prior)
        for _ in range(200):
            previous, kept = kept, _smallest(_lengths(_whiten(factor, x)), m)
            if np.array_equal(kept, previous):
                break
            factor = _mean_factor(x[kept], root, alpha)
    return (1 - alpha) * prior + alpha * _scatter(x[kept])


def reg_cg_cov_float32(samples, prior, alpha, p=1):
    """Right in float32: the paper's iteration, on a Cholesky factor."""
    return _reg_cg_cov(*_single(samples + 0j, prior), float(alpha), p, _cg_score)


def tyler_float32(x):
    """Right in float32: the fixed-point iteration, on a Cholesky factor."""
    x = _directions(_nonzero_rows(*_single(x)))
    d = x.shape[1]

    def iterates(factor):
        while True:
            side = _at_trace_d(_scatter(_directions(_whiten(factor, x))))
            yield np.linalg.norm(side - np.eye(d, dtype=x.dtype)), factor @ factor.conj().T
            factor = factor @ _cholesky(side)

    return _at_trace_d(_converge(iterates(linalg.qr(x, mode="r")[0][:d].T)))
