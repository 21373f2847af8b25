"""The built-in nodes, with one module or package for each category of the menu.

Meshes are made in `create`, `curves`, `surfaces` and `files`; edited in `faces`, `edges`, `solids`,
`remesh`, `deform`, `repair` and `building`; combined in `arrange` and `instances`; named in
`parts`; and given UVs and materials in `look`. Fields come from `select`, `read`, `maths` and
`texture`. `flow` has groups, loops and switches. `_merged_regions` has naming rules for picks.

A node declares its sockets and calls an algorithm in `geomcore`. Its function's name is its type in
saved files, and its docstring is shown to users. Importing a module registers its nodes. The
registry does that on demand, and finds the module by searching for a top-level `def name(`.

May import `geomcore`, and `nodes.evaluation`, `nodes.document`, `nodes.declare` and `nodes.fields`.
"""
