"""How loops are run. Nothing here knows about geometry.

- `kernel`: the `@kernel` and `@subroutine` decorators, and the rules for writing one. Start here.
- `array_types`: the array aliases that annotations use.
- `intrinsics`: allocation and wrapping arithmetic inside a kernel.
- `signatures`, `numba_cache`: how a kernel's arguments are converted, and how it is compiled.
- `parallel`: the thread pool. `workers`: processes for libraries that can crash or hang.
- `cancel`: cooperative cancelling.
- `limits`: ceilings on the size of a result.
- `allocator`: tuning of glibc's malloc.

May import only `geomcore.errors` from the project.
"""
