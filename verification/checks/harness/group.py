"""Turn functions into checks. A function's docstring is the claim that `verify` prints."""

from collections.abc import Callable
from inspect import getdoc

from regcov.verification.checks.harness.check import Check, CheckResult, Settings
from regcov.verification.checks.harness.generated import Draw, Examine, generated

Run = Callable[[Settings], CheckResult]


class Group(list[Check]):
    """The checks of one file. Its methods are decorators, which leave the function as it is."""

    def check(self, name: str) -> Callable[[Run], Run]:
        def add(run: Run) -> Run:
            self.append(Check(name, getdoc(run) or name, run))
            return run

        return add

    def for_all(self, name: str, draw: Draw) -> Callable[[Examine], Examine]:
        """The check that the function passes every case of the strategy that `draw` makes."""

        def add(examine: Examine) -> Examine:
            self.append(generated(name, getdoc(examine) or name, draw, examine))
            return examine

        return add
