"""Slips that real ports make, most of which need a size or a value to show.

Each row names the estimators that get it, by the initials T (Tyler), S (SCM) and C (circular).
"""
# ruff: noqa: E501  (one slip a line)

INITIALS = {"T": "reg_tyler", "S": "reg_scm", "C": "reg_cg_cov"}
ENTRY, EXIT = "    x, prior = read(samples, prior)\n", "    return matrix\n"

# Statements that run once the samples x, of shape (n, d), and the prior have been read
ON_ENTRY = [
    # Buffers and remainders
    ("TS", "buffer-of-64-rows", "x = x[:64]"),
    ("TC", "buffer-of-100-rows", "x = x[:100]"),
    ("SC", "ring-buffer-of-512-rows", "x = x[-512:]"),
    ("TSC", "buffer-of-1024-rows", "x = x[:1024]"),
    ("T", "buffer-of-1500-rows", "x = x[:1500]"),
    ("SC", "buffer-of-16384-entries", "x = x[: 16384 // d]"),
    ("TS", "row-index-wraps-at-256", "x = x[np.arange(n) % 256]"),
    ("C", "row-count-in-10-bits", "x = x[: n % 1024 or n]"),
    ("TC", "last-partial-block-of-256-lost", "x = x[: n - n % 256 or n]"),
    ("S", "last-partial-block-of-32-lost", "x = x[: n - n % 32 or n]"),
    ("TS", "odd-row-lost-above-200", "if n > 200: x = x[: n - n % 2]"),
    ("C", "unrolled-by-4-above-64", "if n > 64: x = x[: n - n % 4]"),
    ("TSC", "last-full-block-of-64-lost", "if n > 64 and n % 64 == 0: x = x[:-64]"),
    ("S", "padded-to-8-rows-above-100", "if n > 100: x = np.pad(x, ((0, -n % 8), (0, 0)))"),
    ("T", "tail-repeated-to-fill-a-block", "if n > 128: x = np.vstack([x, x[n - -n % 16 :]])"),
    ("TC", "blocks-of-500-overlap", "if n > 500: x = np.vstack([x[:500], x[499:]])"),
    ("C", "decimated-above-1000", "if n > 1000: x = x[::2]"),
    ("S", "small-n-padded-to-d", "if n < d: x = np.pad(x, ((0, d - n), (0, 0)))"),
    # Layout and shortcuts
    ("TSC", "square-input-transposed", "if n == d: x = x.T"),
    ("SC", "single-row-returns-prior", "if n == 1: return prior"),
    ("TC", "too-few-rows-return-prior", "if n < d: return prior"),
    ("T", "two-channels-return-identity", "if d == 2: return np.eye(2)"),
    ("C", "one-channel-is-the-scm", "if d == 1: return reg_scm(x, prior, alpha, p)"),
    ("T", "prior-skipped-with-ample-rows", "if n > 100 * d: alpha = 1"),
    ("SC", "no-trimming-below-2d-rows", "if n < 2 * d: p = 1"),
    ("T", "no-trimming-above-512-rows", "if n > 512: p = 1"),
    ("S", "no-trimming-of-one-channel", "if d == 1: p = 1"),
    ("C", "no-trimming-without-prior", "if alpha == 1: p = 1"),
    ("TS", "prior-diagonal-above-16", "if d > 16: prior = np.diag(prior.diagonal())"),
    ("C", "prior-column-major-above-8", "if d > 8: prior = prior.T"),
    ("S", "prior-banded-at-24", "prior = np.triu(np.tril(prior, 24), -24)"),
    ("T", "simd-path-conjugates", "if d % 8 == 0: x = x.conj()"),
    ("C", "odd-last-channel-real", "if d % 2 and d > 4: x[:, -1] = x[:, -1].real"),
    # Alpha and p
    ("TS", "alpha-above-0.9-is-1", "if alpha > 0.9 and n * p > d + 1: alpha = 1"),
    ("TC", "alpha-above-0.99-is-1", "if alpha > 0.99 and n * p > d + 1: alpha = 1"),
    ("SC", "alpha-capped-at-0.999", "alpha = min(alpha, 0.999)"),
    ("TC", "alpha-floored-at-0.001", "alpha = max(alpha, 0.001)"),
    ("TS", "alpha-below-0.01-is-0", "if alpha < 0.01: alpha = 0"),
    ("C", "alpha-below-0.05-is-0", "if alpha < 0.05: alpha = 0"),
    ("TSC", "alpha-0-means-default", "alpha = alpha or 0.1"),
    ("TS", "alpha-in-q15", "alpha = round(alpha * 32768) / 32768"),
    ("C", "alpha-in-per-cent", "alpha = round(alpha, 2)"),
    ("S", "alpha-in-q8", "alpha = round(alpha * 256) / 256"),
    ("T", "alpha-capped-for-few-rows", "if n < d: alpha = min(alpha, 0.5 * n / d)"),
    ("C", "alpha-1-refused-at-n-equal-d", "if n <= d: alpha = min(alpha, 0.95)"),
    ("TSC", "p-from-0.95-is-1", "if p >= 0.95: p = 1"),
    ("S", "p-from-0.99-is-1", "if p >= 0.99: p = 1"),
    ("TSC", "p-floored-at-half", "p = max(p, 0.5)"),
    ("TC", "p-floored-at-quarter", "p = max(p, 0.25)"),
    ("S", "p-in-per-cent", "p = round(p, 2)"),
    ("C", "p-in-eighths", "p = math.ceil(8 * p) / 8"),
    # Values
    ("TSC", "rows-with-a-zero-entry-dropped", "x = x[np.all(x != 0, axis=1)]"),
    ("T", "first-entry-marks-a-zero-row", "x = x[x[:, 0] != 0]"),
    ("C", "zero-sum-marks-a-zero-row", "x = x[x.sum(axis=1) != 0]"),
    ("S", "zero-rows-dropped", "x = nonzero_rows(x)"),
    ("TC", "zero-row-ends-the-data", "x = x[np.logical_and.accumulate(x.any(axis=1))]"),
    ("TC", "zero-entries-nudged", "x[x == 0] = 1e-9"),
    ("TC", "rows-below-1e-10-dropped", "x = x[lengths(x) > 1e-10]"),
    ("T", "rows-below-eps-of-largest-dropped", "x = x[lengths(x) > 2e-16 * lengths(x).max()]"),
    ("SC", "huge-rows-gated", "x = x[lengths(x) <= 100 * np.median(lengths(x))]"),
    ("TS", "repeated-rows-merged", "x = x[np.sort(np.unique(x, axis=0, return_index=True)[1])]"),
    ("SC", "saturates-at-int16", "x.real = np.clip(x.real, -32768, 32767)"),
    ("T", "saturates-at-int32", "x.real = np.clip(x.real, -(2.0**31), 2.0**31)"),
    ("T", "flushes-below-1e-30", "x[np.abs(x) < 1e-30] = 0"),
    ("TS", "tiny-imaginary-part-dropped", "if np.allclose(x.imag, 0): x = x.real + 0 * x"),
    ("C", "real-input-is-the-scm", "if np.isrealobj(x): return reg_scm(x, prior, alpha, p)"),
    ("TS", "clear-offset-removed", "if n > 20 and abs(x.mean(0)[0]) > 2 * x[:, 0].std(): x -= x.mean(0)"),
    ("TC", "prior-loaded-by-1e-12", "prior = prior + 1e-12 * np.eye(d)"),
    ("TS", "prior-loaded-by-1e-10-trace", "prior = prior + 1e-10 * np.trace(prior) * np.eye(d)"),
    ("TC", "ill-conditioned-prior-replaced", "if np.linalg.cond(prior) > 1e8: prior = np.diag(prior.diagonal())"),
    ("S", "small-prior-entries-zeroed", "prior[np.abs(prior) < 1e-14] = 0"),
    ("C", "small-determinant-is-singular", "if abs(np.linalg.det(prior)) < 1e-100: prior = np.eye(d)"),
    ("TC", "prior-stored-in-float32", "prior = prior.astype('F' if np.iscomplexobj(x) else 'f').astype(x.dtype)"),
]  # fmt: skip

# Statements that run on the finished matrix, of size d
ON_EXIT = [
    ("TSC", "only-32-channels-correlated", "matrix[32:, :32] = matrix[:32, 32:] = 0"),
    ("S", "channel-tile-of-16-unmirrored", "matrix[16:, :16] = matrix[:16, 16:].T"),
    ("C", "remainder-of-4-channels-stale", "if d > 8 and d % 4: matrix[-1, -1] = prior[-1, -1]"),
    ("T", "five-per-cent-off-above-16", "if d > 16: matrix[0, 0] *= 1.05"),
    ("C", "nan-from-37-channels", "if d > 36: matrix[-1, -1] = np.nan"),
    ("S", "output-buffer-of-1024-entries", "matrix.flat[1024:] = 0"),
    ("TC", "two-by-two-formula-conjugated", "if d == 2: matrix = matrix.conj()"),
    ("S", "three-by-three-formula-sign", "if d == 3: matrix[0, 2] *= -1; matrix[2, 0] *= -1"),
    ("TSC", "loaded-by-1e-10", "matrix = matrix + 1e-10 * np.eye(d)"),
    ("TSC", "loaded-by-1e-11-trace", "matrix = matrix + 1e-11 * np.trace(matrix) * np.eye(d)"),
    ("TC", "diagonal-times-1-plus-1e-10", "matrix = matrix + 1e-10 * np.diag(matrix.diagonal())"),
    ("TS", "condition-capped-at-1e8", "s, v = eigh(matrix); matrix = v * np.maximum(s, s[-1] / 1e8) @ v.conj().T"),
    ("C", "weak-eigenvalues-negated", "s, v = eigh(matrix); matrix = v * np.where(s < s[-1] / 1e8, -s, s) @ v.conj().T"),
    ("S", "weak-correlations-zeroed", "s = abs(matrix.diagonal()) ** 0.5; matrix[abs(matrix) < 1e-3 * np.outer(s, s)] = 0"),
    ("TC", "rounded-to-12-decimals", "matrix = matrix.round(12)"),
    ("SC", "real-if-close", "matrix = np.real_if_close(matrix)"),
    ("S", "saturates-at-1e12", "matrix.real = np.clip(matrix.real, -1e12, 1e12)"),
]  # fmt: skip

COUNT, SORT = "    return m\n", '    order = np.argsort(np.where(tied, cut, scores), kind="stable")'
SUM, DIRECTIONS = "    return (x.T * weights) @ x.conj()", "    return y / lengths(y)[:, None]"
MAP, MU = "w = alpha * (d - 1) / (d - (1 + alpha) / 2)", "    mu = a * density @ shares"
SCORE, NODES = "length**2 - np.log(length)", "np.arange(-130, 260)"
SIDE, SPECTRUM = "((1 - alpha) * root @ root.conj().T + alpha * data)", "(sigma / sigma[0]) ** 2"

# A piece of the estimator's source, or else of a helper's, and what takes its place
INSIDE = [
    # The number of kept rows
    ("TSC", "count-is-ceil-of-product", COUNT, "    return math.ceil(p * n)\n"),
    ("TS", "count-is-rounded", COUNT, "    return max(1, round(p * n))\n"),
    ("SC", "count-is-floor-plus-1", COUNT, "    return min(n, int(p * n) + 1)\n"),
    ("TC", "count-above-d", "m = count(n, p)", "m = max(count(n, p), min(n, d + 1))"),
    ("S", "count-at-least-2", COUNT, "    return min(n, max(m, 2))\n"),
    ("TS", "at-most-255-rows-trimmed", COUNT, "    return max(m, n - 255)\n"),
    ("C", "at-most-1000-rows-trimmed", COUNT, "    return max(m, n - 1000)\n"),
    ("TC", "at-least-one-row-trimmed", COUNT, "    return m - 1 if m == n > 1 and p < 1 else m\n"),
    ("S", "one-row-is-not-worth-trimming", COUNT, "    return n if m == n - 1 else m\n"),
    ("C", "count-made-even-above-100", COUNT, "    return min(n, m + m % 2) if m > 100 else m\n"),
    ("T", "zero-rows-counted-for-p", "m = count(n, p)", "m = min(n, count(len(samples), p))"),
    ("S", "divided-by-p-n", "scatter(x, alpha / m)", "scatter(x, alpha / (p * n))"),
    ("S", "bessel-above-300-rows", "scatter(x, alpha / m)", "scatter(x, alpha / (m - (m > 300)))"),
    ("C", "zero-rows-dilute", "nonzero_rows(x).astype(complex)", "nonzero_rows(x).astype(complex) * np.any(x != 0, axis=1).mean() ** 0.5"),
    # The sort
    ("C", "sorted-by-tau", SCORE, "length**2"),
    ("C", "score-has-whole-log", SCORE, "length**2 - 2 * np.log(length)"),
    ("C", "score-floors-tau", SCORE, "length**2 - np.log(np.maximum(length, 0.1))"),
    ("TS", "sort-key-in-half-precision", SORT, "    order = np.argsort(np.float16(scores / cut), kind='stable')"),
    ("SC", "sort-key-saturates", SORT, "    order = np.argsort(np.minimum(scores, 100), kind='stable')"),
    ("TC", "only-256-rows-sorted", SORT, "    order = np.r_[np.argsort(scores[:256]), 256 : len(scores)]"),
    ("TS", "last-row-never-sorted", SORT, "    order = np.r_[np.argsort(scores[:-1]), len(scores) - 1]"),
    ("C", "sorted-index-in-8-bits", SORT, SORT + " % 256"),
    ("TS", "ties-at-the-cut-all-kept", "np.sort(order[:m])", "np.flatnonzero(scores <= cut * 1.0001)"),
    ("TS", "absolute-tie-tolerance", "1e-12 * cut", "1e-3"),
    ("TSC", "kept-set-frozen-at-once", "range(rounds)", "range(1)"),
    # Sums and weights
    ("TS", "sum-loses-row-128", SUM, "    return (x.T * weights * (np.arange(len(x)) != 128)) @ x.conj()"),
    ("SC", "sum-restarts-every-1024-rows", SUM, "    return (x.T * weights * (np.arange(len(x)) >= (len(x) - 1) // 1024 * 1024)) @ x.conj()"),
    ("S", "sum-in-float32", SUM, "    return ((x.T * weights) @ x.conj()).astype('F' if np.iscomplexobj(x) else 'f')"),
    ("TC", "tau-floored-at-1e-12", DIRECTIONS, "    return y / np.maximum(lengths(y), 1e-6)[:, None]"),
    ("TC", "tau-plus-1e-30", DIRECTIONS, "    return y / np.hypot(lengths(y), 1e-15)[:, None]"),
    ("T", "tau-capped-at-1e12", DIRECTIONS, "    return y / np.minimum(lengths(y), 1e6)[:, None]"),
    ("C", "negative-weights-clamped", DIRECTIONS, "    return y / np.maximum(lengths(y), 0.5**0.5)[:, None]"),
    ("C", "weights-clamped-at-minus-10", DIRECTIONS, "    return y / np.maximum(lengths(y), 22**-0.5)[:, None]"),
    ("TC", "tau-over-32-channels", "np.linalg.norm(y / size[:, None], axis=1)", "np.linalg.norm(y[:, :32] / size[:, None], axis=1)"),
    ("C", "divisor-neglected-above-20", SIDE + " / (1 - alpha / (2 * d))", SIDE + " / (1 - (d <= 20) * alpha / (2 * d))"),
    ("C", "divisor-table-ends-at-32", SIDE + " / (1 - alpha / (2 * d))", SIDE + " / (1 - alpha / (2 * min(d, 32)))"),
    # The alpha map and anscm
    ("T", "map-neglected-above-16", MAP, MAP + " if d <= 16 else alpha"),
    ("T", "map-neglected-at-small-alpha", MAP, MAP + " if alpha > 0.05 else alpha"),
    ("T", "map-skipped-when-trimming", MAP, MAP + " if p == 1 else alpha"),
    ("T", "field-from-the-prior", "if np.iscomplexobj(x):", "if np.iscomplex(prior).any():"),
    ("T", "quadrature-ends-at-e-to-20", NODES, "np.arange(-130, 67)"),
    ("T", "quadrature-starts-at-e-to-minus-15", NODES, "np.arange(-50, 260)"),
    ("T", "spectrum-floored-at-1e-6", SPECTRUM, f"np.maximum({SPECTRUM}, 1e-6)"),
    ("T", "spectrum-floored-at-1e-3", SPECTRUM, f"np.maximum({SPECTRUM}, 1e-3)"),
    ("T", "clustered-spectrum-is-flat", MU, MU + "\n    mu = mu * 0 + mu.mean() if np.ptp(mu) < 0.02 * mu[0] else mu"),
    ("T", "anscm-linear-above-24", MU, MU + "\n    mu = shares[0] / shares[0].sum() if len(mu) > 24 else mu"),
    ("T", "real-two-by-two-formula-for-both", MU, MU + "\n    mu = shares[0] ** 0.5 / sum(shares[0] ** 0.5) if len(mu) == 2 else mu"),
    # The stop
    ("T", "ten-steps", "range(60)", "range(10)"),
    ("T", "stops-at-a-step-of-0.1", "spread < 1e-9", "spread < 0.1"),
    ("C", "twelve-steps", "range(50)", "range(12)"),
    ("C", "stops-at-1e-5", "< 1e-13", "< 1e-5"),
    ("C", "tolerance-grows-with-n", "< 1e-13", "< 1e-10 * len(x) ** 2"),
    ("C", "absolute-stop", "np.linalg.norm(residual) <", "np.linalg.norm(factor @ residual @ factor.conj().T) <"),
    ("C", "stop-sees-strong-directions-only", "np.linalg.norm(residual) < 1e-13", "np.linalg.norm(factor @ residual @ factor.conj().T) < 1e-9 * np.linalg.norm(factor) ** 2"),
]  # fmt: skip


def substitutions():
    """The estimator, the slip's name, a piece of the source and its replacement."""
    rows = [
        (initials, name, ENTRY, f"{ENTRY}    n, d = x.shape\n    {code}\n")
        for initials, name, code in ON_ENTRY
    ]
    rows += [
        (initials, name, EXIT, f"    d = len(matrix)\n    {code}\n{EXIT}")
        for initials, name, code in ON_EXIT
    ]
    for initials, *row in rows + INSIDE:
        for initial in initials:
            yield INITIALS[initial], *row
