"""The inspector: the panel that edits a node's inputs, or the graph's parameters.

`panel` shows one `page` at a time, a `node_page` or a `parameter_page`. Each row of a page is one
of the `editors`, built from `field`, `slider`, `swatch` and `ramp`. `value_text` converts between
values and typed text, and `pick_text` puts a pick in words. An Edit node has a `tweak_page`, whose
lines come from `tweak_text`.

May import `app.window.model`, `app.window.widgets`, `nodes` and `geomcore`; `ramp` also uses the
chart in `app.window.panels`.
"""
