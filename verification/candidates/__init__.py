"""Calling other people's code: a Python callable, an Octave or R function, or any program."""
