"""Audit the installed libraries, and rewrite the table in auditing.md: python docs/libraries.py"""

import re
from functools import partial
from importlib import import_module, metadata
from pathlib import Path

from regcov.verification import audit
from regcov.writing import replacing

PAGE = Path(__file__).with_name("auditing.md")
HEADER = ["library", "call", "audited as", "verdict", "digits", "breaks in"]
STATSMODELS = ("statsmodels", "statsmodels.robust.covariance")
PYRIEMANN = ("pyRiemann", "pyriemann.geometry.covariance")
SKLEARN = ("scikit-learn", "sklearn.covariance")
TIGHT = {"tol": 1e-14, "n_iter_max": 1000}
CALLS = [
    (*STATSMODELS, "cov_tyler", {}),
    (*STATSMODELS, "cov_tyler", {"eps": 0, "maxiter": 1000}),
    (*STATSMODELS, "cov_tyler_regularized", {}),
    (*PYRIEMANN, "covariance_mest", {"m_estimator": "tyl"}),
    (*PYRIEMANN, "covariance_mest", {"m_estimator": "tyl"} | TIGHT),
    (*PYRIEMANN, "covariance_mest", {"m_estimator": "stu"} | TIGHT),
    (*PYRIEMANN, "covariance_mest", {"m_estimator": "hub"}),
    (*SKLEARN, "ledoit_wolf", {}),
    (*SKLEARN, "oas", {}),
    (*SKLEARN, "empirical_covariance", {}),
    ("NumPy", "numpy", "cov", {}),
]


def row(library, module, name, keywords, run=audit):
    found = run(partial(getattr(import_module(module), name), **keywords)).to_json()
    arguments = ", ".join(f"{key}={value!r}" for key, value in keywords.items())
    digits = [one["worst_digits"] for one in found["classes"] if one["class"] == "ordinary"]
    faults = ", ".join(f"`{code}`" for code in found["diagnoses"])
    return [
        f"{library} {metadata.version(library)}",
        f"`{name}({arguments})`",
        f"`{found['function']}`" if found["function"] else "not recognised",
        "passes" if found["passed"] else faults or "no cause found",
        str(int(min(digits))) if digits else "",
        ", ".join(found["breaks"]),
    ]


def table(rows):
    lines = [HEADER, ["---"] * len(HEADER), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


if __name__ == "__main__":
    new, text = table([row(*call) for call in CALLS]), PAGE.read_text(encoding="utf-8")
    with replacing(PAGE, force=True) as scratch:
        old = re.compile(r"^\| library \|.*\n(\|.*\n)*", re.MULTILINE)
        scratch.write_text(old.sub(lambda _: new, text), encoding="utf-8")
    print(new, end="")
