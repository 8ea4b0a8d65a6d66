"""The faults of code that was recognised. Its probes are the best evidence of most of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from regcov.verification.auditing.diagnosis import in_the_formula, mutated
from regcov.verification.auditing.early import Stop
from regcov.verification.auditing.findings import Finding, in_order
from regcov.verification.auditing.hard_classes import in_hard_classes
from regcov.verification.auditing.precision import single_precision
from regcov.verification.auditing.stops import stop_finding
from regcov.verification.auditing.trial import Trial
from regcov.verification.recognition.families import WithConstants
from regcov.verification.recognition.identity import Identity
from regcov.verification.recognition.recognise import Recognition
from regcov.verification.strategies.parts import gaussian

MANY = (640, 32)  # N and d at which to show what wrong constants cost, as it grows with d


def diagnose_unnamed(
    found: Recognition, judged: Sequence[Trial], trials: Sequence[Trial]
) -> list[Finding]:
    """`judged` are the trials that the verdict is on."""
    trials = [trial for trial in trials if not trial.reply.is_lost]
    if all(trial.passed for trial in trials):
        return []
    failing = {trial.vector.case.field for trial in judged if not trial.is_accurate}
    identities = [one for field, one in found.identities.items() if field in failing]
    findings = [*mutated(trials), *(one for each in identities for one in _probed(found, each))]
    if single := list(single_precision(trials)):
        return in_order([*findings, *single])
    # A centre or a parameter is the code's own choice here, so the formula has one fault left.
    plain = [trial for trial in trials if _is_plain(found.identities[trial.vector.case.field])]
    findings += [one for one in in_the_formula(plain, judged) if one.code == "stopped_early"]
    limit = min(trial.limit for trial in judged)
    stops = [Stop.of(fit) for one in identities for fit in one.fits if fit.steps]
    if any(stop.change > limit for stop in stops):
        evidence = f"its answers to {len(stops)} probes are iterates"
        findings.append(stop_finding(stops, judged, evidence))
    return in_order([*findings, *in_hard_classes(trials)])


def _is_plain(identity: Identity) -> bool:
    return not (identity.form.fault or identity.has_wrong_constants or identity.takes_one_step)


def _probed(found: Recognition, identity: Identity) -> Iterator[Finding]:
    evidence = f"it explains the answers to all {len(identity.fits)} {identity.field} probes"
    if identity.form.fault:
        yield Finding(identity.form.fault, evidence)
    if identity.has_wrong_constants and isinstance(identity.family, WithConstants):
        yield Finding("wrong_constants", evidence, _cost(found, identity) + identity.family.formula)


def _cost(found: Recognition, identity: Identity) -> str:
    if identity.is_normalised:
        return "It normalises its estimate, perhaps inside the loop: do that once, at the end. "
    if identity.form.fault or not identity.family.is_gaussian_covariance:
        return ""
    assert found.calling
    samples = gaussian(np.random.default_rng(0), MANY, identity.field)
    reply = found.prober.ask("probe/gaussian", found.calling.given(samples))
    answer = reply.matrices(MANY[1]).get(found.calling.part)
    if answer is None or not np.isfinite(answer).all():
        return ""
    size = answer.trace().real / (abs(samples) ** 2).mean(axis=0).sum()
    if abs(size - 1) < 0.02:  # within the sampling error
        return ""
    return f"On Gaussian data at d = {MANY[1]} it returns {size:.2g} times the covariance. "
