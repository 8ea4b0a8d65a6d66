"""The samples that are put to the code, and its replies."""

import numpy as np
from scipy import special

from regcov.verification.models.algebra import Array
from regcov.verification.recognition.calling import Ask, Calling, Reply
from regcov.verification.strategies.matrices import rotation
from regcov.verification.strategies.parts import gaussian

# (N, d, condition). The two of one shape differ in their data alone, which shows a parameter that
# is picked from the data. The others show one that depends on N or d.
SHAPES = ((45, 4, 30.0), (30, 3, 70.0), (30, 3, 4.0), (24, 5, 20.0))
SAME_SHAPE = (1, 2)
LARGE = (1100, 3, 10.0)  # shows code that stops reading at 100, 1000 or 1024 samples
SPREAD = 0.8  # of the samples' log sizes: at one size, every weight would look like a constant
OFFSET = 0.4  # of the samples' centre, against a spread of 1, so that centring shows


def probe_samples(n: int, d: int, condition: float, field: str) -> Array:
    rng = np.random.default_rng([n, d, round(condition)])
    sizes = np.exp(SPREAD * special.ndtri((rng.permutation(n) + 0.5) / n))
    spectrum = np.geomspace(1, condition, d)
    factor = rotation(rng, field, d) * np.sqrt(spectrum / spectrum.mean())
    white = sizes[:, None] * gaussian(rng, (n, d), field) + OFFSET * gaussian(rng, (d,), field)
    return np.asarray(white @ factor.T)


class Prober:
    """Asks each question once."""

    def __init__(self, ask: Ask) -> None:
        self.ask = ask
        self._replies: dict[str, Reply] = {}

    def reply(
        self, shape: tuple[int, int, float], field: str, calling: Calling
    ) -> tuple[Array, Reply]:
        """The samples of a probe, in rows, and the reply to them."""
        samples = probe_samples(*shape, field)
        name = "probe/{}-{}-{}-{:g}".format(field, *shape) + "-columns" * calling.in_columns
        if name not in self._replies:
            self._replies[name] = self.ask(name, calling.given(samples))
        return samples, self._replies[name]

    def answer(
        self, shape: tuple[int, int, float], field: str, calling: Calling
    ) -> tuple[Array, Array]:
        """The samples and the matrix, which is all NaN if there is none."""
        samples, reply = self.reply(shape, field, calling)
        d = samples.shape[1]
        return samples, reply.matrices(d).get(calling.part, np.full((d, d), np.nan))
