"""Audit the installed libraries, and rewrite the table in measurements.md.

Run: python docs/libraries.py
"""

import json
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from regcov.writing import replacing

PAGE = Path(__file__).with_name("measurements.md")
HEADER = ["library", "call", "audited as", "verdict", "defects"]
MODULES = {
    "NumPy": "numpy",
    "scikit-learn": "sklearn.covariance",
    "statsmodels": "statsmodels.robust.covariance",
    "pyRiemann": "pyriemann.geometry.covariance",
}
CALLS = [
    ("NumPy", "cov", []),
    ("Octave", "cov", []),
    ("scikit-learn", "ledoit_wolf", []),
    ("scikit-learn", "OAS", []),
    ("scikit-learn", "MinCovDet", []),
    ("statsmodels", "cov_tyler", []),
    ("statsmodels", "cov_tyler_regularized", []),
    ("statsmodels", "cov_ogk", []),
    ("pyRiemann", "covariance_mest", ["m_estimator='tyl'"]),
    ("pyRiemann", "covariance_mest", ["m_estimator='tyl'", "tol=1e-14", "n_iter_max=1000"]),
    ("pyRiemann", "covariance_mest", ["m_estimator='hub'"]),
    ("MASS", "cov.trob", ["tol=1e-13", "maxit=5000"]),
    ("rrcov", "CovMcd", []),
    ("corpcor", "cov.shrink", ["verbose=False"]),
]


def output(*words):
    return subprocess.run(words, capture_output=True, text=True).stdout.strip()


def version(library):
    """Empty if it is not installed."""
    try:
        if library in MODULES:
            return metadata.version(library)
        if library == "Octave":
            return output("octave-cli", "--eval", "disp(version)")
        return output("Rscript", "-e", f"cat(format(packageVersion('{library}')))")
    except (metadata.PackageNotFoundError, FileNotFoundError):
        return ""


def audited(library, name, keywords, *flags):
    if library in MODULES:
        words = ["--python", f"{MODULES[library]}:{name}"]
    else:
        words = ["--octave", name] if library == "Octave" else ["--r", f"{library}::{name}"]
    words += [word for keyword in keywords for word in ("--with", keyword)]
    command = Path(sys.executable).with_name("regcov")
    return json.loads(output(command, "audit", *words, *flags, "--json"))


def verdict(found):
    if found["function"] is None:
        profile = found["profile"]
        factor = profile["gaussian_factor"]
        return f"Gaussian factor {factor:.1f}, withstands {profile['breakdown']:.0%} outliers"
    if not found["passed"]:
        return ", ".join(f"`{code}`" for code in found["diagnoses"]) or "fails"
    digits = min(one["worst_digits"] for one in found["classes"] if one["class"] == "ordinary")
    return f"passes, {int(digits)} digits"


def row(library, name, keywords):
    found = audited(library, name, keywords, "--cases", "ordinary")
    convention = found["convention"] or {}
    function = convention.get("rule") or found["function"]
    joint = ", joint location" if convention.get("centre") == "joint" else ""
    return [
        f"{library} {version(library)}",
        f"`{name}({', '.join(keywords)})`",
        f"`{function}`{joint}" if function else "not known",
        verdict(found),
        ", ".join(f"`{defect['code']}`" for defect in found["profile"]["defects"]),
    ]


def table(rows):
    lines = [HEADER, ["---"] * len(HEADER), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


if __name__ == "__main__":
    if absent := {library for library, _, _ in CALLS if not version(library)}:
        sys.exit(f"Install {', '.join(sorted(absent))} first.")
    new, text = table([row(*call) for call in CALLS]), PAGE.read_text(encoding="utf-8")
    with replacing(PAGE, force=True) as scratch:
        old = re.compile(r"^\| library \|.*\n(\|.*\n)*", re.MULTILINE)
        scratch.write_text(old.sub(lambda _: new, text), encoding="utf-8")
    print(new, end="")
