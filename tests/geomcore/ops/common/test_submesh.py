import numpy as np
import pytest

from geomcore import Mesh
from geomcore.ops.common.submesh import keep_faces

COUNT = 5000


def numbered_strip():
    """Quads in a row, and a loose point. Each element holds its own index."""
    positions = [(i // 2, i % 2, 0) for i in range(2 * COUNT + 3)]
    mesh = Mesh.from_faces(positions, 2 * np.arange(COUNT)[:, None] + (0, 2, 3, 1))
    for domain in ("point", "edge", "face", "corner"):
        mesh = mesh.with_attribute(f"old_{domain}", domain, np.arange(mesh.count(domain)))
    return mesh


@pytest.mark.parametrize("with_loose", [False, True])
@pytest.mark.parametrize("spans", [np.r_[:3000], np.r_[4000:COUNT], np.r_[5:900, 901:1500, 4000]])
def test_long_runs_of_faces_keep_their_points_and_attributes(spans, with_loose):
    mesh = numbered_strip()
    loose = with_loose and ~mesh.topology.used_points
    kept = keep_faces(mesh, np.isin(np.arange(COUNT), spans), loose)
    points, edges, faces, corners = (
        kept.attribute(f"old_{domain}").values for domain in ("point", "edge", "face", "corner")
    )
    assert np.array_equal(faces, spans)
    assert np.array_equal(kept.face_offsets, 4 * np.arange(len(spans) + 1))
    assert np.array_equal(corners, (4 * spans[:, None] + np.arange(4)).ravel())
    assert points.tolist() == sorted({*mesh.corner_points[corners]}) + [2 * COUNT + 2] * with_loose
    assert np.array_equal(kept.positions, mesh.positions[points])
    assert np.array_equal(points[kept.corner_points], mesh.corner_points[corners])
    assert np.array_equal(np.sort(points[kept.edge_points]), np.sort(mesh.edge_points[edges]))
