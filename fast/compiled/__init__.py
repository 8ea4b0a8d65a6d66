"""engine="numba": a kernel that solves the ordinary items, and hands the rest back to NumPy.

`engine` runs a batch, and is the only file here that can be imported without Numba. The others
are the kernel: plain Python functions, which `build` compiles as one.
"""
