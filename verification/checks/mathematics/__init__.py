"""Checks against the mathematics itself: what two implementations could both get wrong."""
