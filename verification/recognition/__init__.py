"""Tell which estimator a piece of code computes, from its answers to samples alone.

Nothing here gives a verdict. It finds the call of the reference that the code should agree with.
"""
