"""This package holds the inner loops that numba compiles.

No kernel allocates memory, so its caller must provide every array.
"""
