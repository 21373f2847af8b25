"""The process that runs xatlas: it answers each pickled request until its input is closed.

It is run as a script and imports nothing of geomcore, so that it starts quickly.
"""

import os
import pickle
from typing import Any


def _flatten(positions: Any, triangles: Any) -> tuple[Any, Any, Any]:
    """The fields of `_xatlas_process.Flattened`."""
    import numpy as np
    import xatlas

    atlas = xatlas.Atlas()
    atlas.add_mesh(positions, triangles)
    atlas.generate()
    _, rows, uvs = atlas[0]
    charts = atlas.get_mesh_vertex_assignment(0)[1].astype(np.int32)[rows].min(axis=1)
    planar = [
        chart
        for chart in range(atlas.get_mesh_chart_count(0))
        if atlas.get_mesh_chart(0, chart).type == xatlas.ChartType.Planar
    ]
    size = np.array([atlas.width, atlas.height], np.float64)
    return charts, uvs[rows] * size, np.isin(charts, planar)


def _serve() -> None:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever xatlas prints must not get into an answer.
    while requests.peek(1):
        request = pickle.load(requests)
        try:
            answer: Any = _flatten(*request)
        except ImportError as error:
            answer = str(error)
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
