"""The reference's reg_tyler, in CPU time. Each function yields rows, as in fast_speed.py."""

import sys
import time
from pathlib import Path
from statistics import median

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from regcov import reference
from support import DATA, data_table, gaussian


def seconds(samples, prior, alpha, **options):
    start = time.process_time()
    reference.reg_tyler(samples, prior, alpha, **options)
    return time.process_time() - start


def noise(seed, n, d):
    return gaussian(np.random.default_rng(seed), (n, d), "complex")


def small_problems():
    for d, p in [(4, 1), (4, 0.75), (16, 1), (16, 0.75)]:
        times = [seconds(noise(k, 3 * d, d), np.eye(d), 0.5, p=p, digits=20) for k in range(5)]
        yield f"({d}, {3 * d}) complex, p = {p}, 20 digits", "", f"{median(times):.2g} s"


def default_against_plain():
    pairs = [
        [seconds(noise(k, 11, 8), np.eye(8), 0.5, method=method) for method in ("newton", "plain")]
        for k in range(3)
    ]
    default, plain = np.median(pairs, axis=0)
    figure = f"{plain / default:.0f}× ({default:.2f} s against {plain:.1f})"
    yield "(8, 11) complex, 50 digits", '`method="plain"`', figure


def eeg():
    work = "EEG, (64, 256), α = 0.8, 30 digits"
    if not (DATA / "eeg_a.csv").is_file():
        yield work, "", "skipped: set REGCOV_DATA to a folder that holds eeg_a.csv"
        return
    samples = data_table("eeg_a.csv")
    prior = np.eye(64) * np.median((samples**2).sum(axis=1)) / 64
    taken = seconds(samples, prior, 0.8, digits=30)
    yield work, "", f"{taken:.1f} s"


BENCHMARKS = [small_problems, default_against_plain, eeg]
