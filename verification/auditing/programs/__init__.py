"""Candidates that run in another process: any program, and Python, Octave or R functions."""
