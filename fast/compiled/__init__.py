"""engine="numba": a kernel that solves the ordinary items, and hands the rest back to NumPy.

`engine` runs a batch, and `build` alone imports Numba. The other files are the kernel, in plain
Python: start with `kernel.solve`. It hands back an item with a zero row, a near tie at the trimming
threshold, an alpha close to having no solution, a long path, or an extreme scale or condition.
"""
