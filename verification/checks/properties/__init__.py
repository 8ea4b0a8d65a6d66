"""Properties of `regcov.fast`. The reference is asked only about a refusal, or for a limit."""
