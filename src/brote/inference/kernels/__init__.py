"""Code that Numba compiles, once for all models. It is imported only when missing from the cache."""
