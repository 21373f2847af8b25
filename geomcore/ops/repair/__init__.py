"""Operations that mend a faulty mesh: `weld`, `fill_holes`, `orient_faces` and `clean_up`.

May import `ops.attributes`, `ops.bevel`, `ops.create`, `ops.extrude`, `ops.uv` and the layers below
them.
"""
