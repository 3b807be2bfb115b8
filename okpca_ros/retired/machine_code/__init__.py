"""A loader that kept and ran numba's object code without numba. core/jit.py has no need of it."""
