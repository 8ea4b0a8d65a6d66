"""Print the speed figures of docs/measurements.md, and more.

Run: python tests/benchmarks/run.py [NAME ...]

`two_cores` takes minutes, and runs only if it is named.

Sizes are (d, N), and "2×" means twice as fast as the rival. Times are CPU time on one BLAS thread,
so only `two_cores` and `compiled_threads` need an idle machine. regcov and its rivals take turns,
and each figure is the median of up to seven rounds. A rival gets the loosest tolerance at which
its shape has an error of 1e-12, and its loop over a batch is timed on 40 items and scaled. regcov
runs with its defaults: it checks its input, solves to rounding, and also returns the whitener.
"""

import platform
import subprocess
import sys
import tempfile
import time
from importlib import metadata, util
from pathlib import Path

import fast_speed
import reference_speed
from threadpoolctl import threadpool_limits


def two_cores():
    """Wall time, so the machine should be otherwise idle."""
    for command in (
        ["verify"],
        ["simulate", "--json"],
        ["audit", "reg_tyler", "--python", "regcov.fast:reg_tyler", "--fresh", "200"],
    ):
        seconds = []
        for jobs in ("1", "2"):
            start = time.perf_counter()
            call = [Path(sys.executable).with_name("regcov"), *command, "--jobs", jobs]
            with tempfile.TemporaryDirectory() as folder:  # for simulate's figures
                subprocess.run(call, check=True, capture_output=True, cwd=folder)
            seconds.append(time.perf_counter() - start)
        one, two = seconds
        figure = f"{one / two:.1f}× ({two:.0f} s against {one:.0f})"
        yield f"{command[0]}, --jobs 2", "--jobs 1", figure


def tables():
    yield "NumPy", fast_speed.BENCHMARKS
    if util.find_spec("numba"):
        import compiled_speed

        yield "The compiled engine", compiled_speed.BENCHMARKS
    yield "The reference", reference_speed.BENCHMARKS


def print_table(title, benchmarks):
    print(f"\n## {title}\n\n| work | against | measured |\n|---|---|---|")
    for benchmark in benchmarks:
        for cells in benchmark():
            print(f"| {' | '.join(cells)} |", flush=True)


def main(names):
    known = {each.__name__: each for _, table in tables() for each in [*table, two_cores]}
    if unknown := set(names) - set(known):
        sys.exit(f"unknown: {', '.join(unknown)}. Choose from {', '.join(known)}")
    packages = filter(util.find_spec, ("numpy", "numba", "mpmath", "statsmodels", "pyriemann"))
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in packages)
    print(f"Python {platform.python_version()}, {versions}")
    with threadpool_limits(1):
        for table in [("Chosen", map(known.get, names))] if names else tables():
            print_table(*table)


if __name__ == "__main__":
    main(sys.argv[1:])
