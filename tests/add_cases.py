"""Add the cases that a function of the catalogue lacks.

    python tests/add_cases.py FUNCTION...

Each class and field without a stored case gets some small ones. Then scenes are added until every
pair of values of the audit's axes is covered. The smaller cases are solved by the reference, and
go into cases.json.gz and pinned_ids.txt. No case that is there already is changed.
"""

import hashlib
import json
import sys
import zlib
from collections import Counter
from dataclasses import asdict, replace
from itertools import cycle, islice

from pairs import POOL, cover, labels, pairs, pool

from regcov.catalogue import look_up
from regcov.cli.files.vectors import completed, write_vectors
from regcov.verification.oracle.closed_form import closed_form_rounding
from regcov.verification.oracle.existence import is_borderline
from regcov.verification.oracle.formats import rounded
from regcov.verification.oracle.kept import rounding_decides_path
from regcov.verification.oracle.sensitivity import sensitivity
from regcov.verification.oracle.truth import screen
from regcov.verification.strategies.classes import ORDINARY, ample
from regcov.verification.strategies.scalars import scalars_of
from regcov.verification.strategies.scenes import Scene
from regcov.verification.strategies.space import data_of
from regcov.verification.vectors.vector import solved, stored
from regcov.writing import replacing
from support import ROOT

PINS = ROOT / "tests" / "verification" / "auditing" / "pinned_ids.txt"
STORE = ROOT / "verification" / "vectors" / "cases.json.gz"
SCENES = STORE.with_name("scenes.jsonl")
MOST_SENSITIVE = 1e-5  # so that every case asks for three digits at least
MOST_WHITENED = 1e-3  # so that float64 holds the weak directions of every answer
TWINS = 2  # ordinary cases of each field that are stored again, rounded to float32
PAPER_BYTES, OTHER_BYTES = 12_000, 2000  # the largest case to store, so that the file stays small


def pin(vector):
    inputs = json.dumps(vector.case.to_json(), sort_keys=True)
    return f"{vector.id} {hashlib.sha256(inputs.encode()).hexdigest()[:10]}"


def listed(function, path=SCENES):
    """The function's scenes, by id."""
    forms = map(json.loads, path.read_text().splitlines())
    return {form.pop("id"): Scene(**form) for form in forms if form["function"] == function}


def is_usable(scene):
    """Whether rounding can decide neither the verdict nor that there is a solution."""
    case = scene.draw()
    if (truth := screen(case)).refusal:
        return False
    if case.facts.cancels:
        return closed_form_rounding(case, truth, as_printed=True) < MOST_SENSITIVE
    sizes = sensitivity(case, truth)
    if sizes["value"] >= MOST_SENSITIVE / 2 or not case.facts.is_estimator:
        return sizes["value"] < MOST_SENSITIVE / 2
    whitened = max(sizes["whitened"], truth.yardstick.rounding(2.0**-53))
    is_ample = case.model.m >= ample(scene.d) and scene.data != "singular"
    return (
        whitened < MOST_WHITENED
        and (is_ample or not is_borderline(case, truth.kept))
        and not rounding_decides_path(case, truth)
    )


def small_scenes(facts, field):
    """For each class, scenes of 3 to 5 channels that are ordinary in every other way."""
    usual = {name: scalar.usual for name, scalar in scalars_of(facts).items()}
    changes = [{"data": data} for data in data_of(facts, field)] + [{"condition": 1e7}]
    for change in changes:
        name = f"{facts.name}/{field}/{change}"
        scenes = []
        for k, d in enumerate(islice(cycle((3, 4, 5)), 12)):
            scalars = {key: values[k % len(values)] for key, values in usual.items()}
            n = round(ample(d) / scalars.get("p", 1)) + 2 if facts.is_estimator else 0
            seed = zlib.crc32(name.encode()) + k
            scenes.append(Scene(facts.name, field, d, n, scalars=scalars, seed=seed, **change))
        yield scenes[0].kind, [scene for scene in scenes if scene.has_solution()]


def missing(facts, vectors):
    """The small scenes of each class and field in which `vectors` has no case of this function."""
    held = {(one.kind, one.case.field) for one in vectors if one.case.facts is facts}
    return [
        (kind, scenes)
        for field in facts.fields
        for kind, scenes in small_scenes(facts, field)
        if scenes and (kind, field) not in held
    ]


def size(scene):
    """About how many bytes it takes in the stored file."""
    return (1 + (scene.field == "complex")) * (9 * scene.n * scene.d + 24 * scene.d**2)


def to_store(facts, scenes):
    """The small scenes. For the paper's estimators, also the smallest that has each value."""
    if not facts.takes("prior"):
        return [scene for scene in scenes if size(scene) <= OTHER_BYTES]
    smallest = {}
    for scene in sorted(scenes, key=size):
        for label in labels(scene).items():
            smallest.setdefault(label, scene)
    return [one for one in scenes if size(one) <= PAPER_BYTES or one in smallest.values()]


def twin(case):
    """The case with its first array rounded to float32. Code in float32 gives both one answer."""
    name, array = next(iter(case.arrays.items()))
    return case.replace(**{name: rounded(case.arrays, "float32")[name].astype(array.dtype)})


def new_cases(facts, vectors, known):
    """The vectors to store, and the scenes to list by id."""
    numbers, taken = Counter(), {one.id for one in vectors} | set(known)

    def named(scene):
        """Numbers from 101 keep clear of the ids of the first two editions."""
        stem = f"{facts.name}/{scene.kind}/{scene.field}"
        while (name := f"{stem}-{101 + numbers[stem]}") in taken:
            numbers[stem] += 1
        taken.add(name)
        return name

    cases = []
    for kind, scenes in missing(facts, vectors):
        is_plain = scenes[0].data == "gaussian" and kind == ORDINARY
        chosen = list(islice(filter(is_usable, scenes), 8 if is_plain else 2))
        cases += [(named(one), kind, one.draw()) for one in chosen]
        cases += [(named(one), kind, twin(one.draw())) for one in chosen[:TWINS] if is_plain]
    covered = set().union(*map(pairs, known.values()))
    scenes = cover(pool(facts, POOL if facts.is_estimator else 3000, 0), is_usable, covered)
    scenes = {named(scene): scene for scene in scenes}
    small = to_store(facts, list(scenes.values()))
    cases += [(name, one.kind, one.draw()) for name, one in scenes.items() if one in small]
    return [completed(replace(solved(*case), is_clear=True)) for case in cases], scenes


def line(name, scene):
    plain = asdict(Scene(scene.function, "", 0))
    form = {key: value for key, value in asdict(scene).items() if value != plain[key]}
    return json.dumps({"id": name, "function": scene.function} | form) + "\n"


def add(functions, vectors, store=STORE, pins=PINS, scenes=SCENES):
    vectors = list(vectors)
    for facts in [look_up(name) for name in functions]:
        new, listing = new_cases(facts, vectors, listed(facts.name, scenes))
        vectors += new
        with replacing(store, force=True) as scratch:
            write_vectors(scratch, vectors)
        with pins.open("a") as file:
            file.writelines(f"{pin(vector)}\n" for vector in new)
        with scenes.open("a") as file:
            file.writelines(line(name, scene) for name, scene in listing.items())
        print(
            f"{facts.name}: stored {len(new)} cases, and listed {len(listing)} scenes", flush=True
        )


if __name__ == "__main__":
    add(sys.argv[1:] or sys.exit(__doc__), stored())
