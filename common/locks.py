"""Locks that leave their owner picklable, and that a forked child never finds taken."""

import os
import sys
import threading
from contextlib import AbstractContextManager
from functools import cached_property
from weakref import finalize

_LOCKS: dict[int, AbstractContextManager[bool]] = {}  # by id, since an owner may be unhashable


def lock_of(owner: object) -> AbstractContextManager[bool]:
    """The one reentrant lock that belongs to this object."""
    if id(owner) not in _LOCKS:
        finalize(owner, _LOCKS.pop, id(owner), None)
    return _LOCKS.setdefault(id(owner), threading.RLock())


def _renew_locks() -> None:
    """In a forked child, where the threads that held them are gone."""
    _LOCKS.clear()
    # In Python 3.11 each `cached_property` has a lock too, which all instances of its class share.
    modules = [module for name, module in sys.modules.items() if name.startswith("regcov.")]
    for kind in (one for module in modules for one in vars(module).values()):
        for member in vars(kind).values() if isinstance(kind, type) else ():
            if isinstance(member, cached_property):
                vars(member)["lock"] = threading.RLock()


if hasattr(os, "register_at_fork"):  # Windows cannot fork
    os.register_at_fork(after_in_child=_renew_locks)
