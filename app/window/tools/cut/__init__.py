"""The tools that cut: `knife` and `loop_cut`, which `commands` lists.

`_aim` finds what the knife meets under the pointer, and `_ring` what Loop Cut does, without Qt.

May import what `app.window.tools` may.
"""
