import json

import numpy as np

from app.summaries import mesh_figures, mesh_text
from geomcore.scene.materials import Material, Texture, assign_material
from tests import shapes


def test_each_material_takes_one_line():
    mesh = shapes.box().with_attribute("material", "face", "bare")
    mesh = assign_material(
        mesh, np.arange(6) < 2, "gold", Material((1, 0.8, 0), 0.1, 1, Texture("a.png"))
    )
    lines = [line.split(maxsplit=1)[1] for line in mesh_text(mesh).splitlines() if "mater" in line]
    assert lines == [
        "material: text per face",
        "bare: 4 faces",
        "gold: 2 faces, base colour 1 0.8 0, roughness 0.1, metallic 1, image a.png",
    ]
    assert json.loads(json.dumps(mesh_figures(mesh)))["materials"]["gold"]["roughness"] == 0.1
