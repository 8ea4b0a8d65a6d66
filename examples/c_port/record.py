"""Run the float build along a stream of range cells, and log its calls as a device would.

Run: python record.py [FILE.mat] [--cells 200]
"""

import argparse

import numpy as np
from port import tyler
from scipy.io import savemat

CHANNELS, SAMPLES, ALPHA, P = 8, 11, 0.25, 0.75
JAMMER_DB, JAMMER_DEGREES = 30, [-20, 35]


def snapshots(rng, cells):
    """White noise and two jammers, as a uniform linear array receives them."""

    def noise(width):
        shape = cells, SAMPLES, width
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

    phases = np.pi * np.outer(np.sin(np.radians(JAMMER_DEGREES)), np.arange(CHANNELS))
    jamming = 10 ** (JAMMER_DB / 20) * noise(len(phases)) @ np.exp(1j * phases)
    return (noise(CHANNELS) + jamming).astype(np.complex64)


def record(cells):
    """The arguments by name, and `result`, with the cell as the first axis."""
    samples = snapshots(np.random.default_rng(0), cells)
    estimates = [np.eye(CHANNELS, dtype=np.complex64)]
    for batch in samples:  # each estimate is the next cell's prior
        estimates.append(tyler(batch, estimates[-1], ALPHA, P))
    priors, results = np.array(estimates[:-1]), np.array(estimates[1:])
    return {"samples": samples, "prior": priors, "alpha": ALPHA, "p": P, "result": results}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", default="flight.mat")
    parser.add_argument("--cells", type=int, default=200)
    options = parser.parse_args()
    if options.cells < 1:
        parser.error("--cells must be at least 1")
    log = record(options.cells)
    try:
        with open(options.file, "xb") as file:
            savemat(file, log)
    except OSError as error:
        parser.error(f"cannot create {options.file}: {error.strerror}")
    print(f"Wrote {options.cells} cells to {options.file}.")


if __name__ == "__main__":
    main()
