"""The classes of input that an audit tells apart."""

ORDINARY = "ordinary"
CASES = (ORDINARY, "all")  # what `cases` may ask for
MOST_ORDINARY_CHANNELS = 32

# Factors on the samples. A covariance takes the square.
SCALES = {
    "small-scale": (1e-6, 1e-9, 1e-13),
    "large-scale": (1e6, 1e9),
    "extreme-scale": (1e-60, 1e60),
}
MEANINGS = {
    ORDINARY: "well conditioned, with ample samples",
    "small-scale": "data of scale 1e-6 to 1e-13",
    "large-scale": "data of scale 1e6 or 1e9",
    "extreme-scale": "data of scale 1e-60 or 1e60",
    "ill-conditioned": "a high condition number",
    "jammed": "two strong jammers in white noise",
    "one-channel": "d = 1",
    "many-channels": "d = 12 or more",
    "mixed-units": "channels from 1e-4 to 1e4",
    "clustered": "eigenvalues that are equal or nearly so",
    "singular": "a rank below d",
    "near-equality": "R0 near R, where the terms cancel",
    "real-as-complex": "real arrays in the complex field",
    "outliers": "some samples far too large",
    "offset": "a mean far from zero",
    "tiny-rows": "some samples far too small",
    "few-samples": "few samples for the channels",
    "duplicates": "rows that occur twice",
    "zero-row": "a sample that is zero",
    "distant-prior": "a prior far from the data",
    "identity-prior": "the identity as the prior",
    "target": "a target other than the identity",
    "faint-target": "a target of so little weight that the scale settles slowly",
    "exact-share": "p * N is whole, but rounds up in float64",
    "log": "a recorded call",
}


def ample(d: int) -> int:
    """How many kept samples an ordinary case has at least. Plain iterations then converge fast."""
    return 3 * d + 8
