"""Arrays, vectors and containers. Nothing here knows about `Mesh`.

- `arrays`: index arrays, masks and ragged (CSR) arrays.
- `grouping`: group by key, sums and means by key, union-find and connected components.
- `chains`: order linked pieces into paths and cycles; greedy matching.
- `heaps`, `pair_table`: a min-heap and a hash table for kernels.
- `vec3`, `vectors`: vector arithmetic, on tuples for kernels and on NumPy rows.
- `columns`: copy and normalise long arrays with only a few columns.
- `rotations`: Euler angles, and the rotation and scale within a matrix.
- `triangle_queries`: the closest point on a triangle, and ray-triangle intersection.
- `periodic`: sines, cosines and remainders of long arrays.
- `noise`: seeded random numbers, Perlin noise and Worley noise.

May import `geomcore.runtime` and `geomcore.errors`.
"""
