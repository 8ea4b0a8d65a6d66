"""The faults that an audit can name, and how to mend each."""

from dataclasses import dataclass

REMEDIES = {
    "other_estimator": "It is right, but as another function.",
    "conjugated": "A conjugate is on the wrong side. With samples in rows, the sum of x x^H is "
    "X.T @ X.conj() (X.' * conj(X) in MATLAB), and a quadratic form conjugates its left vector.",
    "whitener_returned": "It returns the inverse square root W, as the paper's listings do. "
    "Return the matrix itself, inv(W^H W).",
    "inverse_returned": "It returns the inverse. Return the matrix itself.",
    "alpha_reversed": "Alpha is the weight of the data, and 1 - alpha the prior's. Swap them.",
    "alpha_not_mapped": "In the complex field the data's weight is not alpha. "
    "Use w = alpha (d - 1) / (d - (1 + alpha)/2).",
    "wrong_field": "It uses the other field's formula. "
    "Take a = 1/2 in the real field and a = 1 in the complex one.",
    "wrong_constants": "The constants in its weight are not the estimator's.",
    "mean_subtracted": "It subtracts the mean. The samples have mean zero by assumption: "
    "turn the centring off.",
    "median_subtracted": "It subtracts the coordinate-wise or the spatial median. The samples are "
    "centred by assumption: turn the centring off.",
    "kept_count": "It keeps floor(p N) samples. Keep the smallest m with m/N >= p.",
    "stopped_early": "It stops before the fixed point. Tighten the tolerance, allow more "
    "iterations, and go on until the kept samples no longer change.",
    "single_precision": "It passes through float32. Keep every array in float64 or complex128.",
    "unit_dependent": "Look for an absolute tolerance, floor or added constant, rounding to "
    "decimals, a bare determinant, or a start at the identity with too few steps.",
    "weak_channels_lost": "It loses a channel that is far weaker than the others, as pinv and a "
    "cut-off on eigenvalues do. Solve with a Cholesky factor, or put the channels on one scale.",
    "closed_form_unstable": "It fails at clustered eigenvalues only, as the paper's closed form "
    "does, with or without Respace. Compute anscm from its integral.",
    "input_mutated": "It changes its arguments in place. Work on a copy.",
}


@dataclass(frozen=True)
class Finding:
    """`classes` are those that it explains, if it shows in some hard classes only."""

    code: str
    evidence: str
    advice: str = ""  # in place of the general remedy, where the answers tell more
    classes: tuple[str, ...] = ()

    @property
    def remedy(self) -> str:
        return self.advice or REMEDIES[self.code]


def in_order(findings: list[Finding]) -> list[Finding]:
    """The first of each code, in the order of the table."""
    first = {finding.code: finding for finding in reversed(findings)}
    return [first[code] for code in REMEDIES if code in first]
