"""Ghosts: meshes that are not part of what is shown, drawn translucently, which a click goes to.

`choice` says which outputs are ghosts, `ghost` evaluates and hit-tests them, `look` makes their
primitives, and `ghosts` shows them and has their commands.

May import what `tools` may, its shared modules, and `app.render`.
"""
