"""Locks that leave their owner picklable, and that a forked child never finds taken."""

import os
import threading
from contextlib import AbstractContextManager
from weakref import WeakKeyDictionary

_LOCKS: WeakKeyDictionary[object, AbstractContextManager[bool]] = WeakKeyDictionary()
if hasattr(os, "register_at_fork"):  # Windows cannot fork
    os.register_at_fork(after_in_child=_LOCKS.clear)  # the threads that held them are gone


def lock_of(owner: object) -> AbstractContextManager[bool]:
    """The one reentrant lock that belongs to this object."""
    return _LOCKS.setdefault(owner, threading.RLock())
