"""Building rules on a city of boxes, against extruding each of its faces."""

import time
from collections.abc import Callable

import numpy as np

from geomcore import Mesh
from geomcore.building.fitting import fit_modules
from geomcore.building.roof import raise_roofs
from geomcore.building.sizes import Size
from geomcore.building.splits import split_by_sizes, split_evenly
from geomcore.ops.create import primitives
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.runtime import kernel
from geomcore.scene.instances import InstanceGroup, from_groups, realised

HOUSES = 16_667


def main() -> None:
    matrices = np.tile(np.diag([9.0, 9, 6, 0])[:3], (HOUSES, 1, 1))
    matrices[:, 0, 3], matrices[:, 2, 3] = np.multiply(divmod(np.arange(HOUSES), 130), 12)
    city = realised(from_groups([InstanceGroup(primitives.box(), matrices)]))
    sizes = [Size("wall", "share", 1), Size("window", "length", 1), Size("wall", "share", 1)]
    cases: dict[str, Callable[[], Mesh]] = {
        "extrude": lambda: extrude_faces(city, True, 1.0, individual=True)[0],
        "split_tiles": lambda: split_by_sizes(city, True, "across", sizes).mesh,
        "repeat_tiles": lambda: split_evenly(city, True, "up", 3.0).mesh,
        "fit_to_tiles": lambda: fit_modules(city, True, [primitives.box()]),
        "roof": lambda: raise_roofs(city, True, "gable", 35.0, 0.3, 0.1).mesh,
    }
    first = 0.0
    with kernel.forced("compiled"):
        for name, case in cases.items():
            case()
            began = time.process_time()
            faces = case().face_count
            seconds = time.process_time() - began
            first = first or seconds
            print(f"{name:14}{faces:9,} faces{seconds * 1000:7.0f} ms{seconds / first:6.1f} x")


if __name__ == "__main__":
    main()
