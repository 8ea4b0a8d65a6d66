"""Everything that judges: checks, audits, studies and their reports.

`audit` checks an implementation of your own and diagnoses its faults, and `audit_log` does that for
its recorded calls. See docs/auditing.md. `parametrize_with_checks`, the two assertions and
`strategies` put it in your test suite. See docs/testing.md. `certify` proves a bound on the error
of one answer. See docs/proofs.md.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from regcov.verification import strategies
    from regcov.verification.api import AuditReport, audit, audit_log, parametrize_with_checks
    from regcov.verification.auditing.assertion import assert_equivariant, assert_matches_reference
    from regcov.verification.proof.certificate import Certificate, certify

__all__ = [
    "AuditReport",
    "Certificate",
    "assert_equivariant",
    "assert_matches_reference",
    "audit",
    "audit_log",
    "certify",
    "parametrize_with_checks",
    "strategies",
]

# Imported on first use, as every command imports this package and few need them.
_HOMES = {
    "AuditReport": "api",
    "assert_matches_reference": "auditing.assertion",
    "assert_equivariant": "auditing.assertion",
    "audit": "api",
    "audit_log": "api",
    "parametrize_with_checks": "api",
    "Certificate": "proof.certificate",
    "certify": "proof.certificate",
}


def __getattr__(name: str) -> Any:
    if name == "strategies":
        return import_module(f"{__name__}.strategies")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
