"""Meshloom and Blender on the same graphs."""

import os

# As in the program. Idle BLAS threads spin, and would hold up the step after a matrix product.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
