"""What can be said of any covariance code without knowing its equation: facts, and defects."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile
from typing import Any

import numpy as np
import scipy.linalg

from regcov.verification.auditing.calling import Calling
from regcov.verification.auditing.memory import memory
from regcov.verification.auditing.probing import roundoff_of
from regcov.verification.auditing.symmetries import HELD, SYMMETRIES, Subject
from regcov.verification.candidates.calls import Reply
from regcov.verification.models.algebra import Array, hermitian
from regcov.verification.oracle.error import U
from regcov.verification.oracle.verdict import MOST_DIGITS
from regcov.verification.strategies.parts import gaussian

# Samples are these mixtures of white noise, rounded to multiples of 1/BITS.
MIXING = np.array([[2, 1, 0, 0.5], [0, 1, 1, -0.5], [0, 0, 0.75, 0.5], [0, 0, 0, 0.5]])
BITS = 256
EASY_ROWS, MANY_ROWS = 64, 4000
SMALL_SHAPES = ((6, 2), (12, 2), (24, 4))  # a defect is shown on the first of these that has it
SHARES = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4)  # of gross outliers
OUTLIER, BOUNDED = 2.0**14, 1e3  # their size, and the factor by which they may move the answer
PLAIN = 1e-5  # skew or negativity beyond this is no rounding, even in float32


@dataclass(frozen=True)
class Defect:
    """`size` is how far the answer to `samples` is off. `setting` is their offset or scale."""

    code: str
    size: float
    samples: Array
    setting: float = 0


@dataclass(frozen=True)
class Profile:
    """docs/auditing.md describes the facts. One that the code gave no answer for is None."""

    repeatable: bool
    symmetries: list[str]
    digits: float | None
    gaussian_factor: float | None
    gaussian_shape_error: float | None
    breakdown: float | None
    defects: list[Defect]


def profile(calling: Calling, field: str, most_rows: int = MANY_ROWS) -> Profile | None:
    """None if the code gives no answer on easy data."""
    study = _Study(calling, field, most_rows)
    if study.easy.answer is None:
        return None
    with np.errstate(all="ignore"):
        return study.profile()


class _Study:
    def __init__(self, calling: Calling, field: str, most_rows: int) -> None:
        self.calling, self.field, self.most_rows = calling, field, most_rows
        self.numbers = count(1)
        self.history: list[tuple[Array, Reply]] = []
        self.easy = Subject(self.estimate, self.samples(EASY_ROWS))

    def samples(self, n: int) -> Array:
        noise = gaussian(np.random.default_rng(n), (n, len(MIXING)), self.field)
        return np.asarray(np.round(noise @ MIXING * BITS) / BITS)

    def estimate(self, samples: Array) -> Array | None:
        reply = self.calling.on_samples(f"profile/{next(self.numbers)}", samples)
        self.history.append((samples, reply := reply.at(self.calling.part, samples.shape[1])))
        return self.calling.matrix(reply)

    @cached_property
    def is_narrow(self) -> bool:
        return roundoff_of(self.calling, [self.history[0][1]]) > U

    @cached_property
    def many(self) -> Subject:
        return Subject(self.estimate, self.samples(min(MANY_ROWS, self.most_rows)))

    def profile(self) -> Profile:
        easy, recalled = self.easy, memory(self.estimate, self.easy.samples)
        rounding = 1e-4 if self.is_narrow else 1e-10
        if recalled.keeps_state and recalled.by_history > rounding:  # then no other test is sound
            defect = Defect("depends_on_earlier_calls", recalled.by_history, easy.samples)
            return Profile(False, [], None, None, None, None, [defect])
        is_repeatable = max(easy.spread, recalled.by_chance, recalled.by_history) <= rounding
        if not is_repeatable:  # random code varies less on more rows
            easy = self.easy = Subject(self.estimate, self.samples(min(500, self.most_rows)))
            easy.spread = max(easy.spread, memory(self.estimate, easy.samples).by_chance)
        changes = {name: easy.change_under(name) for name in SYMMETRIES}
        kept = {name: size for name, size in changes.items() if size <= easy.allowed}
        defects = list(self.in_its_answers())
        defects += self.on_harder_input(list(kept))
        worst = max(easy.spread, 10.0**-MOST_DIGITS, *kept.values())
        logs = self.gaussian_logs()
        return Profile(
            is_repeatable,
            list(kept),
            max(0, math.floor(-10 * math.log10(worst)) / 10) if kept and worst < math.inf else None,
            None if logs is None or easy.fixes_scale else float(np.exp(logs.mean())),
            None if logs is None else float(logs.std()),
            self.breakdown(),
            defects,
        )

    def gaussian_logs(self) -> Array | None:
        """The logarithms of the eigenvalues of Σ⁻¹ times its answer, on many Gaussian rows."""
        if self.most_rows < MANY_ROWS or self.many.answer is None:
            return None
        values = scipy.linalg.eigvalsh(hermitian(self.many.answer), MIXING.T @ MIXING)
        return np.log(values) if values[0] > 0 else None

    def breakdown(self) -> float | None:
        """The outliers lie in one tight cluster, which is the worst case for most estimators."""
        clean = self.samples(min(200, self.most_rows))
        if (usual := self.estimate(clean)) is None:
            return None

        def is_bounded(share: float) -> bool:
            spoiled = clean.copy()
            spoiled[: round(share * len(clean))] += OUTLIER * np.array([1, -0.5, 0.25, 1])
            if (answer := self.estimate(spoiled)) is None:
                return False
            sizes = abs(scipy.linalg.eigvals(answer, usual))
            scale = sizes.min() if self.easy.fixes_scale else 1
            return bool(scale / BOUNDED < sizes.min() and sizes.max() < scale * BOUNDED)

        return max(takewhile(is_bounded, SHARES), default=0)

    def in_its_answers(self) -> Iterator[Defect]:
        """Defects of the answers so far, all of which were to easy samples."""
        for code, measure in (("not_hermitian", _skew), ("indefinite", _negativity)):
            answers = ((x, self.calling.matrix(reply)) for x, reply in self.history)
            sizes = [(measure(answer), x) for x, answer in answers if answer is not None]
            size, samples = max(sizes, key=lambda pair: pair[0])
            if size > PLAIN:
                yield Defect(code, size, samples)
        if changed := [samples for samples, reply in self.history if reply.mutated]:
            yield Defect("input_mutated", len(changed) / len(self.history), changed[0])

    def on_harder_input(self, symmetries: list[str]) -> Iterator[Defect]:
        offset, scale = (2.0**11, 2.0**12) if self.is_narrow else (2.0**30, 2.0**40)
        easy, found = self.easy.samples, []
        if "shift" in symmetries:
            found.append(self.defect("cancellation", easy, offset=offset))
        elif self.centres_many_rows():
            found.append(self.defect("shift_dependent", easy, offset=1))
        if "scale" in symmetries:
            small = self.defect("unit_dependent", easy, scale=1 / scale)
            found.append(small or self.defect("unit_dependent", easy, scale=scale))
        if self.field == "real":
            self.estimate((easy * BITS).astype(np.int16))
            if not self.history[-1][1].problem:  # it may refuse integers
                found.append(self.defect("integer_overflow", easy * BITS, dtype=np.int16))
        return filter(None, found)

    def centres_many_rows(self) -> bool:
        """A shift moves the answer on few rows, but far less on many, so it does centre."""
        few = Subject(self.estimate, self.samples(24))
        on_few = few.change(few.samples + 1)
        return self.many.change(self.many.samples + 1) < min(0.3, on_few / 6) < math.inf

    def defect(
        self, code: str, easy: Array, offset: float = 0, scale: float = 1, dtype: Any = None
    ) -> Defect | None:
        """If this change to the samples changes the answer, the smallest input that shows it."""
        limit = (10 * HELD if self.is_narrow else HELD) + 10 * self.easy.spread

        def shown_on(samples: Array) -> Defect | None:
            subject = Subject(self.estimate, samples)
            subject.fixes_scale = self.easy.fixes_scale
            changed = np.asarray(samples * scale + offset, dtype)
            # Random code may give a rare answer, so the change must show three times.
            sizes = (subject.change(changed, scale) for _ in range(3))
            large = list(takewhile(lambda size: size > limit, sizes))
            if len(large) < 3 or subject.answer is None or min(large) <= 10 * subject.spread:
                return None
            return Defect(code, min(large), changed, offset or scale)

        if (on_easy := shown_on(easy)) is None:
            return None
        return next(filter(None, (shown_on(easy[:n, :d]) for n, d in SMALL_SHAPES)), on_easy)


def _skew(answer: Array) -> float:
    return float(np.linalg.norm(answer - hermitian(answer)) / (np.linalg.norm(answer) or 1))


def _negativity(answer: Array) -> float:
    """The most negative eigenvalue, as a share of the largest in size."""
    values = np.linalg.eigvalsh(hermitian(answer))
    return float(-values[0] / (abs(values).max() or 1))
