"""The `regcov` command."""
