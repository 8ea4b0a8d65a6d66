"""Run the paper's radar detection study, or a harder one.

Six estimators follow streams of complex training data, and feed the matched filter (SCM, cg) or
its normalised form (Tyler). Thresholds are learned on clean streams. It prints the SINR that each
needs for a detection rate of 1/2, judges the paper's two claims, and draws detection rate against
SINR. The default is the paper's scene, and takes about a minute.

In a harder scene it also prints and draws what each estimator loses: in detection and in false
alarms with the clean thresholds, and in detection with thresholds learned anew.

examples:
  regcov simulate
  regcov simulate --trials 640 --alphas 1/2 1/4           a quick look
  regcov simulate --contamination 0.1 --interference-db 20 --out jammed
  regcov simulate --clutter-shape 0.5 --correlation 0.9 --jobs 4
  regcov simulate --dimension 16 --samples 24 --false-alarm-rate 1e-3 --json

Exit status: 0 the study ran, whether or not the claims hold; 2 a bad call.
"""

import argparse
import io
import itertools
import json
import os
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

from regcov import InputError
from regcov.cli import options
from regcov.cli.options import count, number, seed
from regcov.verification.report.simulation_figures import draw, figure_names
from regcov.verification.report.simulation_text import as_json, as_text
from regcov.verification.simulation.scene import STREAMS, Scene
from regcov.verification.simulation.study import Study, run_study
from regcov.writing import require_writable, write_files

DEFAULT_FOLDER = "regcov-simulation"

# Each sets the field of `Scene` that has its name.
SCENE_OPTIONS: list[tuple[str, Callable[[str], float], str, str]] = [
    ("--dimension", count, "D", "channels"),
    ("--samples", count, "N", "training samples in a batch"),
    ("--unregularized-samples", count, "N", "for alpha = 1 (default: twice --samples)"),
    ("--p", number, "P", "share of the samples that a partial estimator keeps"),
    ("--false-alarm-rate", number, "RATE", "what the thresholds are learned for"),
    ("--trials", count, "N", f"estimates for each entry, over {STREAMS} streams"),
    ("--seed", seed, "S", "one seed gives one result"),
    ("--contamination", number, "SHARE", "chance that a training sample holds interference"),
    ("--interference-db", number, "DB", "its power, as an SINR along the target (default: 20)"),
    ("--clutter-shape", number, "NU", "K-distributed clutter, from 0.1 (spiky) to 20 (mild)"),
    ("--correlation", number, "RHO", "of the noise or clutter in neighbouring channels"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the scene")
    for flag, kind, metavar, text in SCENE_OPTIONS:
        default = getattr(Scene, flag[2:].replace("-", "_"))
        suffix = "" if default is None or "default" in text else f" (default: {default:g})"
        group.add_argument(flag, type=kind, metavar=metavar, help=text + suffix)
    group.add_argument(
        "--alphas",
        type=lambda text: [number(part) for part in text.split(",")],
        nargs="+",
        metavar="ALPHA",
        help="weights of each new batch, below 1 (default: 1/2 1/4 1/8)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, not the table")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FOLDER",
        help=f"for the figures (default: {DEFAULT_FOLDER}, with a number if that exists)",
    )
    options.add_force(parser)
    options.add_workers(parser)
    options.add_engine(parser.add_argument)


def run(args: argparse.Namespace) -> int:
    scene = _scene(args)
    _require_room(_paths(args, scene), args.force)
    study = run_study(scene, options.workers(args))
    paths = _paths(args, scene)  # anew: another run may have taken the default folder meanwhile
    written: list[str] = []
    if not args.json:
        print(as_text(study), flush=True)
    try:
        next(iter(paths.values())).parent.mkdir(parents=True, exist_ok=True)
        write_files({path: _png(study, name) for name, path in paths.items()}, args.force)
        written = [str(path) for path in paths.values()]
    finally:  # print the results even if the figures cannot be written
        if args.json:
            print(json.dumps(as_json(study) | {"figures": written}, allow_nan=False))
    if not args.json:
        print(f"\nFigures: {', '.join(written)}")
    return 0


def _png(study: Study, name: str) -> bytes:
    buffer = io.BytesIO()
    draw(study, name).savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return buffer.getvalue()


def _scene(args: argparse.Namespace) -> Scene:
    given = {f.name: value for f in fields(Scene) if (value := getattr(args, f.name)) is not None}
    if "interference_db" in given and "contamination" not in given:
        raise InputError("--interference-db needs --contamination, the share of samples it is in")
    if "alphas" in given:
        given["alphas"] = tuple(sorted(set(itertools.chain(*args.alphas)), reverse=True))
    given.setdefault("unregularized_samples", 2 * given.get("samples", Scene.samples))
    return Scene(**given)


def _paths(args: argparse.Namespace, scene: Scene) -> dict[str, Path]:
    names = itertools.chain([DEFAULT_FOLDER], (f"{DEFAULT_FOLDER}-{k}" for k in itertools.count(2)))
    folder = args.out or Path(next(x for x in names if args.force or not os.path.lexists(x)))
    return {name: folder / f"{name}.png" for name in figure_names(scene)}


def _require_room(paths: dict[str, Path], force: bool) -> None:
    """Refuse before the long work, and without making the folder yet."""
    for path in paths.values():
        nearest = next(parent for parent in path.parents if os.path.lexists(parent))
        if not nearest.is_dir():
            raise InputError(f"--out: {nearest} is not a folder")
        if nearest == path.parent:
            require_writable(path, force)
        elif not os.access(nearest, os.W_OK):
            raise InputError(f"no permission to make {path.parent}; choose another --out")
