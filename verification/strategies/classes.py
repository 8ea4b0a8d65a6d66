"""The classes of input that an audit tells apart, and the functions that each applies to."""

from regcov.catalogue import Function
from regcov.verification.strategies.scalars import needs_full_rank

ORDINARY = "ordinary"
CASES = (ORDINARY, "all")  # what `cases` may ask for

# Factors on the samples. A covariance takes the square.
SCALES = {
    "small-scale": (1e-6, 1e-9, 1e-13),
    "large-scale": (1e6, 1e9),
    "extreme-scale": (1e-60, 1e60),
}
MEANINGS = {
    ORDINARY: "3 to 5 channels of scale 1, well conditioned, with ample samples",
    "small-scale": "data of scale 1e-6 to 1e-13",
    "large-scale": "data of scale 1e6 or 1e9",
    "extreme-scale": "data of scale 1e-60 or 1e60",
    "ill-conditioned": "condition 1e5 to 1e11",
    "one-channel": "d = 1",
    "many-channels": "d = 12 to 24",
    "mixed-units": "channels from 1e-4 to 1e4",
    "clustered": "eigenvalues that are equal or nearly so",
    "singular": "a rank below d",
    "near-equality": "R0 near R, where the terms cancel",
    "real-as-complex": "real arrays in the complex field",
    "outliers": "three samples 100 or 10,000 times too large",
    "few-samples": "barely enough samples, so that a fixed point is slow",
    "duplicates": "rows that occur twice",
    "zero-row": "a sample that is zero, which an estimator that needs its direction drops",
    "distant-prior": "a prior up to 10,000 times too small in some channels",
    "identity-prior": "the identity as the prior",
    "target": "a target other than the identity",
    "exact-share": "p = 0.55 of N = 100 keeps 55, though p * N rounds up",
}


def classes_of(facts: Function, field: str) -> list[str]:
    """The classes that can be drawn for a function in this field, the ordinary one first."""
    takes, is_estimator = facts.takes, facts.is_estimator
    applies = {
        "mixed-units": not takes("eigenvalues"),
        "clustered": facts.uses_anscm or takes("eigenvalues") or takes("r0"),
        "singular": not needs_full_rank(facts)
        if is_estimator
        else facts.uses_anscm and not takes("r0"),
        "near-equality": takes("r0"),
        "real-as-complex": field == "complex" and reads_real_as_complex(facts),
        **dict.fromkeys(("outliers", "few-samples", "duplicates", "zero-row"), is_estimator),
        "distant-prior": takes("prior"),
        "identity-prior": takes("prior") and facts.uses_anscm,
        "target": takes("target"),
        "exact-share": False,  # it fixes p, so it is stored but never drawn
    }
    return [kind for kind in MEANINGS if applies.get(kind, True)]


def reads_real_as_complex(facts: Function) -> bool:
    """Whether it can work in the complex field on real matrices or samples."""
    return not facts.takes("eigenvalues") and (facts.takes("field") or "real" not in facts.fields)
