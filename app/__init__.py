"""The program: command line, renderer and window. Nothing here is public.

`start` is the entry point, `cli` and `options` parse the arguments, and `commands` has a function
for each command. `batch` runs variations, `render` is OpenGL without Qt, and `window` is Qt.

May import `nodes` and `geomcore`.
"""
