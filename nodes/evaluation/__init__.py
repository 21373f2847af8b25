"""The evaluator, which turns a graph into a mesh and runs only the nodes that are not cached.

One evaluation, module by module:

1. `evaluator`: `Evaluator.run` checks the parameters and starts a `GraphRun`. The `Evaluator`
   lasts from one evaluation to the next and holds the cache; a `GraphRun` serves one evaluation of
   one graph or group.
2. `plan`: before anything runs, the nodes are put in order, and `prepare` checks each one's inputs
   and binds its expressions. `_bypass` swaps a bypassed node for a pass-through, and
   `_anonymous_attributes` works out which selection outputs the node's mesh must carry.
   `_history_needs` does the same for the history that later picks read.
3. `graph_run`: each node gets a cache key, a hash of its own settings and of the keys of the
   nodes that feed it. No mesh is hashed. An edit therefore changes the keys of the edited node
   and of all downstream. `_file_dependencies` changes a key when a file that the node read changes.
4. `graph_run`: `GraphRun.pull` walks upstream from the output, depth first. It stops at a key
   that `cache` holds, and skips the branch that a switch does not take.
5. `call_node`: every other node runs, inputs first. Instances are realised, `field_inputs`
   computes fields on the node's mesh, and its function is called. A field node only adds terms to
   a field (`_field_nodes`).
   `_per_prototype` keeps instances where the node allows it, and `_topology_reuse` saves deriving
   adjacency again when the node makes the same faces as last time. `_history` names new faces.
   `steps` lets an Edit node go on from the last of its tweaks that is cached.
6. `groups`: a Group, Repeat or For Each node is given its group as a callable. Each call is a new
   `GraphRun`, from step 3, which shares the cache and updates the group's one `Plan`.
7. The result goes into `cache`, and the node's time, warnings and error into a `Report`
   (`reports`). `Evaluator.run` returns the mesh and the reports as an `Outcome`.

Beside these, `exports` writes the files of Export Mesh nodes, and `probes` serves the window.

May import `nodes.document`, `nodes.picks`, `nodes.declare`, `nodes.fields`, `nodes.hashing`,
`nodes.walk` and `geomcore`.
"""
