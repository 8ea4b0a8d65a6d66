"""Add the stored cases that a function of the catalogue lacks.

    python tests/add_cases.py FUNCTION...

Each class and field that has no stored case yet is drawn, solved by the reference, and appended to
cases.json.gz and pinned_ids.txt. No case that is there already is changed.
"""

import hashlib
import json
import sys
import zlib
from itertools import count

from regcov.catalogue import look_up
from regcov.cli.files.vectors import completed, write_vectors
from regcov.verification.oracle.existence import is_borderline
from regcov.verification.strategies.classes import ORDINARY, classes_of
from regcov.verification.strategies.fresh import attempts, settings_to_store, single_precision_twin
from regcov.verification.vectors.vector import solved, stored
from regcov.writing import replacing
from support import ROOT

PINS = ROOT / "tests" / "verification" / "auditing" / "pinned_ids.txt"
STORE = ROOT / "verification" / "vectors" / "cases.json.gz"
MOST_SENSITIVE = 1e-5  # so that every case asks for three digits at least
TWINS = 2  # ordinary cases of each field that are stored again, rounded to float32


def pin(vector):
    inputs = json.dumps(vector.case.to_json(), sort_keys=True)
    return f"{vector.id} {hashlib.sha256(inputs.encode()).hexdigest()[:10]}"


def is_clear(vector):
    """Whether rounding can decide neither the verdict nor that there is a solution."""
    case = vector.case
    if case.facts.is_estimator and is_borderline(case, vector.truth.kept):
        return False
    return vector.sensitivity < MOST_SENSITIVE


def missing(facts, vectors):
    """The classes and fields in which `vectors` has no case of this function."""
    held = {(one.kind, one.case.field) for one in vectors if one.case.facts is facts}
    wanted = [(kind, field) for field in facts.fields for kind in classes_of(facts, field)]
    return [pair for pair in wanted if pair not in held]


def new_vectors(facts, kind, field):
    names = (f"{facts.name}/{kind}/{field}-{number}" for number in count(1))
    plan = zip(settings_to_store(facts, kind), names, strict=False)
    vectors = [_first_solved(facts, name, kind, field, given) for given, name in plan]
    if kind == ORDINARY:
        twins = [single_precision_twin(vector.case) for vector in vectors[:TWINS]]
        vectors += [solved(name, kind, case) for case, name in zip(twins, names, strict=False)]
    return [completed(vector) for vector in vectors if vector]


def _first_solved(facts, name, kind, field, given):
    for _, case in attempts(facts, [zlib.crc32(name.encode())], kind, field, given):
        if (vector := solved(name, kind, case)) and is_clear(vector):
            return vector
    print(f"{name} is left out: no draw with {given} has an answer")


def add(functions, vectors, store=STORE, pins=PINS):
    vectors = list(vectors)
    for facts in [look_up(name) for name in functions]:
        new = [one for pair in missing(facts, vectors) for one in new_vectors(facts, *pair)]
        vectors += new
        with replacing(store, force=True) as scratch:
            write_vectors(scratch, vectors)
        with pins.open("a") as file:
            file.writelines(f"{pin(vector)}\n" for vector in new)
        print(f"{facts.name}: added {len(new)} cases")


if __name__ == "__main__":
    add(sys.argv[1:] or sys.exit(__doc__), stored())
