"""What decimating and remeshing share: new triangles over an old surface.

A `Draft` is bare triangles, changed in whole passes of collapses, splits and flips. It holds no
attributes, so they do not blur from pass to pass. Each of its corners only remembers a nearby
triangle of the `Original`, on its own side of every seam. At the end, a search from there finds
the place that the corner takes its values from.
"""
