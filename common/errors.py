"""The ways in which regcov declines to answer."""

from collections.abc import Iterable


class Refusal(ValueError):
    """A problem that gets no answer.

    `items` lists the index, as a tuple, of every refused item of a batch. It is empty where
    there is no batch, or where the call as a whole is at fault. The message is the `cause`,
    followed by the `advice` if that was given apart.
    """

    def __init__(
        self, message: str, items: Iterable[tuple[int, ...]] = (), *, advice: str = ""
    ) -> None:
        super().__init__(f"{message}. {advice}" if advice else message)
        self.items, self.cause, self.advice = list(items), message, advice


class InputError(Refusal):
    """An argument is not valid. The message names it and the cause."""


class NoSolutionError(Refusal):
    """The input is valid, but the estimator's equation has no unique solution for it."""


class PrecisionError(ArithmeticError):
    """The reference cannot guarantee the digits that were asked for."""


class ConvergenceWarning(UserWarning):
    """An estimator ran out of iterations, so its result has `converged=False`."""
