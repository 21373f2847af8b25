"""Single places on a surface (`spots`), and straight paths between them (`paths`).

May import what `geomcore.query` may.
"""
