"""The cost of reading a long CSV file. Run: python tests/benchmarks/reading_speed.py

Each figure comes from a process of its own, so start-up counts. It needs Linux and 500 MB of disk.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROWS, CHANNELS = 1_000_000, 16
FORMATS = {"19 digits": "%.18e", "6 decimals": "%.6f"}
REPEATS = 2
COMMAND = [Path(sys.executable).with_name("regcov"), "estimate"]
IMPORTS = "from regcov.cli.files.read import Choices, read_table"
# Not ru_maxrss, which a child inherits from its parent.
PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def cpu_seconds(*words, status=0):
    before = os.times()
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(words, capture_output=True, env=one_thread)
    assert done.returncode == status, done.stderr
    return sum(os.times()[2:4]) - sum(before[2:4])


def peak_bytes(code):
    return 1024 * int(subprocess.check_output([sys.executable, "-c", f"{code}; {PEAK}"]))


def measurements(path):
    values = np.random.default_rng(0).standard_normal((ROWS, CHANNELS))
    loadtxt = [sys.executable, "-c", f"import numpy; numpy.loadtxt({path!r}, delimiter=',')"]
    for name, spec in FORMATS.items():
        np.savetxt(path, values, spec, delimiter=",")
        runs = [(cpu_seconds(*COMMAND, path), cpu_seconds(*loadtxt)) for _ in range(REPEATS)]
        ours, theirs = np.min(runs, axis=0)
        measured = f"{ours / theirs:.2f}× the time ({ours:.1f} s against {theirs:.1f})"
        yield f"the whole command, {name}", "`numpy.loadtxt`", measured

    grown = peak_bytes(f"{IMPORTS}; read_table({path!r}, Choices())") - peak_bytes(IMPORTS)
    measured = f"{grown / values.nbytes:.1f}× ({grown / 1e6:.0f} MB)"
    yield "memory to read it", "the array", measured

    Path(path).write_text(("1," * 99 + "2\n") * 2_010_000)
    seconds = cpu_seconds(*COMMAND, path, status=2)
    yield "refusing 201,000,000 entries", "", f"{seconds:.1f} s"


if __name__ == "__main__":
    print("| work | against | measured |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for cells in measurements(str(Path(folder, "long.csv"))):
            print("|", " | ".join(cells), "|", flush=True)
