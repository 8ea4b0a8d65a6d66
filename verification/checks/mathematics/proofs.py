"""Checks that pass only when SymPy reduces every expression of a theorem to exactly zero."""

from collections.abc import Sequence
from dataclasses import dataclass

from regcov.verification.checks.harness.check import Check, CheckResult, Settings

DEEP = 200  # from this many examples on, the dimensions that take seconds are proved too


@dataclass(frozen=True)
class Proof:
    """A function of theorems.py, and the values of its argument for which it is proved."""

    name: str
    scope: str  # what the proof covers, with {} for those values
    quick: Sequence[int]
    deep: Sequence[int] = ()

    def __call__(self, settings: Settings) -> CheckResult:
        # SymPy takes a second to import, which runs without a proof need not pay.
        from regcov.verification.checks.mathematics import symbolic, theorems

        values = [*self.quick, *self.deep] if settings.examples >= DEEP else self.quick
        data, count = {"scope": self.scope.format(", ".join(map(str, values)))}, 0
        for value in values:
            for expression in getattr(theorems, self.name.replace("-", "_"))(value):
                count += 1
                if (rest := symbolic.reduced(expression)) != 0:
                    failure = f"for {self.scope.format(value)}, this remains: {str(rest)[:500]}"
                    return CheckResult(False, count, 1, 0, failure, data)
        return CheckResult(True, count, 0, 0, data=data)


REAL, COMPLEX, BOTH = "d = {}, real", "d = {}, complex", "d = {}, both fields"
CLAIMS = {
    Proof("closed-form", COMPLEX, (2, 3, 4), (5,)): (
        "The closed form equals the complex field's integral, for distinct eigenvalues."
    ),
    Proof("trace-one", COMPLEX, (2, 3), (4,)): "The closed form's eigenvalues sum to 1.",
    Proof("repeated-eigenvalue", COMPLEX, (2, 3), (4,)): (
        "As two eigenvalues meet, the closed form tends to the integral's value there."
    ),
    Proof("square-roots", REAL, (2,)): "The integral makes μ proportional to √λ.",
    Proof("alpha-map", "every d, both fields (c = {})", (1, 2)): (
        "The likelihood gives w = α(d − 1)/(d − (1 + α)/2) if complex, and α if real."
    ),
    Proof("tyler-stationary", BOTH, (2,)): (
        "reg_tyler's equation holds just where its cost is stationary."
    ),
    Proof("scm-stationary", BOTH, (1, 2, 3)): (
        "reg_scm's equation holds just where its cost is stationary."
    ),
    Proof("cg-stationary", COMPLEX, (1, 2)): (
        "reg_cg_cov's equation holds just where its cost is stationary."
    ),
    Proof("gradient-real", REAL, (2,)): "dH = tr(G d(R⁻¹)), with H in closed form.",
    Proof("gradient-complex", COMPLEX, (2,), (3,)): "dH = tr(G d(R⁻¹)), with H in closed form.",
}
CHECKS = [Check(f"proof/{proof.name}", claim, proof, "proof") for proof, claim in CLAIMS.items()]
