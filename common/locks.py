"""Locks that leave their owner picklable, and that a forked child never finds taken."""

import os
import threading
from contextlib import AbstractContextManager
from weakref import finalize

_LOCKS: dict[int, AbstractContextManager[bool]] = {}  # by id, since an owner may be unhashable
if hasattr(os, "register_at_fork"):  # Windows cannot fork
    os.register_at_fork(after_in_child=_LOCKS.clear)  # the threads that held them are gone


def lock_of(owner: object) -> AbstractContextManager[bool]:
    """The one reentrant lock that belongs to this object."""
    if id(owner) not in _LOCKS:
        finalize(owner, _LOCKS.pop, id(owner), None)
    return _LOCKS.setdefault(id(owner), threading.RLock())
