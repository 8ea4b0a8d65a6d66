"""The space of an audit's cases: its axes, and scenes drawn from it at random.

The cases that ship with regcov cover every pair of values of these axes, and `--fresh` draws more.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from numpy.random import Generator

from regcov.catalogue import Function
from regcov.verification.strategies.classes import SCALES, ample
from regcov.verification.strategies.scalars import needs_full_rank, scalars_of
from regcov.verification.strategies.scenes import Scene

# Each axis of numbers is a list of bands, given by their ends.
CHANNELS = ((1, 1), (2, 2), (3, 3), (4, 7), (8, 8), (9, 15), (16, 16), (17, 31), (32, 32), (33, 40))
JAMMERS = ((20, 50), (60, 90))  # in dB
BLOCKS = (64, 128, 256, 512, 1024)  # rows; buffers and blocked loops go wrong about these
DATA = (
    *("gaussian", "heavy-tails", "quantised", "zero-row", "duplicates", "tiny-rows", "outliers"),
    *("offset", "small-scale", "large-scale", "mixed-units"),
)
PRIORS = ("unrelated", "identity", "diagonal", "earlier", "distant-prior")


def scenes(
    facts: Function, rng: Generator, field: str | None, given: Mapping[str, float]
) -> Iterator[Scene]:
    """Scenes without end, of which some have no solution. `given` fixes scalars such as alpha."""
    while True:
        own_field = field if field in facts.fields else _pick(rng, facts.fields)
        data = _pick(rng, [*data_of(facts, own_field), "gaussian", "ill-conditioned", *JAMMERS])
        settings: dict[str, Any] = {"d": _within(rng, CHANNELS), "seed": int(rng.integers(2**32))}
        if data in JAMMERS:
            settings["jammer_db"] = 10 * math.ceil(_within(rng, [data]) / 10)
        elif data == "ill-conditioned":
            settings["condition"] = _pick(rng, (1e5, 1e7, 1e9))
        else:
            settings["data"] = data
        if facts.is_estimator:
            n = _rows(rng, settings["d"])
            drawn = {name: scalar.anywhere(rng) for name, scalar in scalars_of(facts).items()}
            if drawn.get("p", 1) < 1 and rng.random() < 0.3:  # so that p N is whole, on paper
                n, drawn["p"] = _pick(rng, ((25, 0.28), (100, 0.55), (300, 0.81), (n, 0.5)))
            priors = PRIORS if facts.takes("prior") else ["unrelated"]
            priors = [*priors, "target"] if facts.takes("target") else priors
            settings |= {"n": n, "prior": _pick(rng, priors), "scalars": drawn | dict(given)}
        yield Scene(facts.name, own_field, **settings)


def data_of(facts: Function, field: str) -> list[str]:
    """The kinds of data that can be drawn for a function in this field."""
    takes, is_estimator = facts.takes, facts.is_estimator
    applies = dict.fromkeys(DATA, is_estimator) | dict.fromkeys(("gaussian", *SCALES), True)
    applies |= {
        "mixed-units": not takes("eigenvalues"),
        "clustered": not is_estimator and (facts.uses_anscm or takes("eigenvalues") or takes("r0")),
        "singular": not needs_full_rank(facts)
        if is_estimator
        else facts.uses_anscm and not takes("r0"),
        "near-equality": takes("r0"),
        "real-as-complex": field == "complex" and reads_real_as_complex(facts),
    }
    return [data for data in applies if applies[data]]


def reads_real_as_complex(facts: Function) -> bool:
    """Whether it can work in the complex field on real matrices or samples."""
    return not facts.takes("eigenvalues") and (facts.takes("field") or "real" not in facts.fields)


def _rows(rng: Generator, d: int) -> int:
    block = _pick(rng, [size for size in BLOCKS if size > ample(d)])
    bands = [(1, max(1, d - 1)), (d, d), (d + 1, d + 3), (ample(d), 2 * ample(d))]
    bands += [(block, block), (block + 1, block + 1), (260, 1000), (1900, 2001)]
    return _within(rng, bands)


def _within(rng: Generator, bands: Sequence[tuple[int, int]]) -> int:
    low, high = _pick(rng, bands)
    return int(rng.integers(low, high + 1))


def _pick(rng: Generator, options: Sequence[Any]) -> Any:
    return options[int(rng.integers(len(options)))]
