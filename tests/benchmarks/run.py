"""Print the table of docs/speed.md. Run: python tests/benchmarks/run.py [NAME ...]

`two_cores` takes minutes, and runs only if it is named.
"""

import platform
import subprocess
import sys
import tempfile
import time
from importlib import metadata
from pathlib import Path

import fast_speed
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
        yield (
            f"{command[0]}, --jobs 2",
            "--jobs 1",
            f"{one / two:.1f}× ({two:.0f} s against {one:.0f})",
            "over 1×",
            one > two,
        )


def main(names):
    benchmarks = {function.__name__: function for function in [*fast_speed.BENCHMARKS, two_cores]}
    if unknown := set(names) - set(benchmarks):
        sys.exit(f"unknown: {', '.join(unknown)}. Choose from {', '.join(benchmarks)}")
    packages = ("numpy", "scipy", "statsmodels", "pyriemann")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in packages)
    print(f"Python {platform.python_version()}, {versions}\n")
    print("| work | against | measured | target |\n|---|---|---|---|")
    with threadpool_limits(1):
        for benchmark in [benchmarks[name] for name in names] or fast_speed.BENCHMARKS:
            for *cells, target, met in benchmark():
                cells.append(target if met else f"{target}: missed")
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
