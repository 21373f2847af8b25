"""Meshloom and Blender on the same graphs.

- `rows`: the graphs, by menu category, each written for both sides.
- `row`: what a row is, and the meshes that it can start from.
- `chain`, `tree`: build a graph in Meshloom, and in Geometry Nodes.
- `ours`, `blender`: time one row in a process of its own, by `timing`.
"""

import os

# As in the program. Idle BLAS threads spin, and would hold up the step after a matrix product.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
