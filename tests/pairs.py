"""Which pairs of values of the audit's axes a scene covers, and a small set that covers all."""

import math
import zlib
from itertools import combinations, islice

import numpy as np

from regcov.verification.strategies import space
from regcov.verification.strategies.classes import ORDINARY, ample
from regcov.verification.strategies.scalars import SCALARS

POOL = 100_000


def band(value, bands):
    return next((one for one in bands if one[0] <= value <= one[1]), None)


def rows_band(n, d):
    bands = {
        "below d": n < d,
        "d": n == d,
        "just above d": n <= d + 3,
        "a block": n in space.BLOCKS,
        "past a block": n - 1 in space.BLOCKS,
        "ample": n <= 2 * ample(d),
        "hundreds": n <= 1000,
        "thousands": True,
    }
    return next(name for name, applies in bands.items() if applies)


def labels(scene):
    """The scene's value on each axis."""
    data = scene.data if scene.data in space.DATA else None
    if scene.jammer_db is not None:
        data = f"jammers of {band(scene.jammer_db, space.JAMMERS)} dB"
    found = {
        "field": scene.field,
        "d": band(scene.d, space.CHANNELS),
        "d is odd": scene.d % 2,
        "N": rows_band(scene.n, scene.d),
        "N is odd": scene.n % 2,
        "data": None if scene.condition else data,
        "prior": scene.prior,
    }
    found |= {name: band(value, SCALARS[name].bands) for name, value in scene.scalars.items()}
    if (p := scene.scalars.get("p", 1)) < 1:
        whole = "rounds up" if math.ceil(p * scene.n) != scene.kept_count else "whole"
        found["p N"] = whole if round(p * scene.n, 9).is_integer() else "not whole"
    return found


def pairs(scene):
    """Code without the keyword p sees only p = 1, and code with no function named is judged on the
    ordinary cases of its field. So each of those parts must cover its own pairs."""
    if not scene.n:  # not an estimator, so its stored cases lack only the sizes
        return {(scene.field, band(scene.d, space.CHANNELS))} if scene.kind == ORDINARY else set()
    found = labels(scene)
    if None in found.values():
        return set()
    if scene.scalars.get("p", 1) < 1:
        covered = {("partial", *pair) for pair in combinations(found.items(), 2)}
        covered = {one for one in covered if not {"d", "d is odd"} & dict(one[1:]).keys()}
        covered |= {("partial", found["p"], found["d"]), ("partial", found["N"], found["d"])}
        if scene.kind == ORDINARY:
            covered |= {("ordinary partial", scene.field, one) for one in found.items()}
        return covered
    covered = {("whole", *pair) for pair in combinations(found.items(), 2)} | {("d", scene.d)}
    if scene.kind == ORDINARY:
        sizes = [(axis, found[axis]) for axis in ("d", "N", "data")]
        covered |= {(scene.field, *pair) for pair in combinations(sizes, 2)}
        covered |= {(scene.field, one) for one in [*found.items(), scene.d]}
    return covered


def pool(facts, size, seed):
    """Scenes as `--fresh` draws them."""
    rng = np.random.default_rng([seed, zlib.crc32(facts.name.encode())])
    return [one for one in islice(space.scenes(facts, rng, None, {}), size) if one.has_solution()]


def cover(scenes, is_usable, covered=frozenset()):
    """Take the scene that covers most new pairs for its size, until none covers any."""
    wanted = [pairs(scene) - covered for scene in scenes]
    numbers = {pair: k for k, pair in enumerate(set().union(*wanted))}
    table = np.zeros((len(numbers), len(scenes)), bool)
    for column, own in enumerate(wanted):
        table[[numbers[pair] for pair in own], column] = True
    costs = np.array([1 + scene.n * scene.d / 30_000 + scene.d / 200 for scene in scenes])
    gains, is_open = table.sum(axis=0), np.ones(len(numbers), bool)
    while gains.max(initial=0) > 0:
        best = int((gains / costs).argmax())
        if is_usable(scenes[best]):
            yield scenes[best]
            new = table[:, best] & is_open
            gains, is_open = gains - table[new].sum(axis=0), is_open & ~new
        else:
            gains[best] = 0
