"""The cases that an audit puts to code: stored, generated, or read from a log."""
