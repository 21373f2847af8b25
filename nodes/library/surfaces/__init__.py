"""The Surfaces nodes: `from_curves` fills, sweeps, lathes and lofts; `exact` uses analytic shapes.

May import what `nodes.library` may.
"""
