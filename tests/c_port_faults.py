"""Faults to plant in the example's C port, and a way to build it with or without one."""

import runpy
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "c_port"

# A piece of tyler.c, and what takes its place
FAULTS = {
    # The real field's weight on complex samples. It shows only there, for 0 < alpha < 1.
    "alpha_map": ("alpha * (d - 1) / (d - (1 + alpha) / 2)", "alpha"),
    # Sorts the samples by their power, not by tau. It shows only for p < 1.
    "sort": (
        "        if (s->m < s->n) qsort(s->samples, s->n, sizeof(Sample), by_tau);\n",
        """\
        if (s->m < s->n && step == 0) {
            for (int k = 0; k < s->n; k++)
                s->samples[k].length = sum_of_squares(s->d, s->samples[k].x);
            qsort(s->samples, s->n, sizeof(Sample), by_tau);
            update(s);
        }
""",
    ),
    # Adds a hundredth of the mean eigenvalue to the diagonal, in the matrix and in the whitener.
    "loading": (
        "    real scale = sqrt((real)d) / frobenius(d, s->factor);\n",
        """\
    set_diagonal(d, s->a, square(frobenius(d, s->factor)) / d / 100);
    for (int k = 0; k < d; k++) {
        for (int i = 0; i < d; i++) s->b[k][i] = s->factor[i][k];
        add_outer(d, s->a, 1, s->b[k]);
    }
    cholesky(d, s->a);
    memcpy(s->factor, s->a, sizeof(Matrix));
    real scale = sqrt((real)d) / frobenius(d, s->factor);
""",
    ),
    # About three digits fewer in either format, where no jammer has cost them already.
    "loose_stop": ("tolerance = 2 * s->d * EPSILON", "tolerance = 4000 * s->d * EPSILON"),
}


def build(folder, fault=None):
    """Build both formats under the folder, and return the path of the port.py that calls them."""
    folder = Path(folder) / (fault or "correct")  # a process loads each library's path only once
    source = (EXAMPLE / "tyler.c").read_text(encoding="utf-8")
    if fault is not None:
        old, new = FAULTS[fault]
        assert source.count(old) == 1, f"the fault {fault} no longer fits tyler.c"
        source = source.replace(old, new)
    shutil.copytree(EXAMPLE, folder, ignore=shutil.ignore_patterns("*.so"), dirs_exist_ok=True)
    (folder / "tyler.c").write_text(source, encoding="utf-8")
    subprocess.run(["make", "--silent", "--always-make", "-C", folder], check=True)
    return folder / "port.py"


def load(folder, fault=None):
    """Build the port, and return its `tyler` and `whitener` as attributes."""
    return SimpleNamespace(**runpy.run_path(str(build(folder, fault))))
