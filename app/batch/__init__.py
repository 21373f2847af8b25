"""`meshloom batch`: one graph, evaluated for many sets of parameters. Each set is a *variation*.

`run` drives a batch. `variations` and `table` list the variations, `names` and `plan` give each its
files, and `manifest` records what is done. A `pool` of local processes, or a Dask `cluster`, hands
tasks to the workers in `work`. `sheet` renders contact sheets.

May import the modules at the root of `app`, `app.render`, `nodes` and `geomcore`.
"""
