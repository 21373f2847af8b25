"""A mesh's elements as rows and columns. Free of Qt."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.window.model.elements import Pick
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.mesh import visible_attributes
from geomcore.numeric.arrays import indices, where
from geomcore.numeric.rotations import decompose
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.scene.instance_domain import cloud_matrices, instance_points

_COMPONENT_LETTERS = {"uv": "uv", "color": "rgba"}
_MOST_POINTS = 24


@dataclass(frozen=True, eq=False)
class Column:
    title: str
    values: Array
    #: If set, the values are indices into this list of texts.
    labels: tuple[str, ...] | None = None
    #: If set, a cell holds the run of values from its offset to the next.
    offsets: Ints | None = None

    @property
    def is_number(self) -> bool:
        return self.labels is None and self.offsets is None and self.values.dtype.kind != "b"

    def text(self, element: int, digits: int = 6) -> str:
        if self.offsets is not None:
            run = self.values[self.offsets[element] : self.offsets[element + 1]]
            more = f" \N{HORIZONTAL ELLIPSIS} ({len(run):,})" if len(run) > _MOST_POINTS else ""
            return ", ".join(map(str, run[:_MOST_POINTS].tolist())) + more
        value = self.values[element].item()
        if self.labels is not None:
            return str(self.labels[value])
        return f"{value + 0.0:.{digits}g}" if isinstance(value, float) else str(value).lower()

    def sort_keys(self) -> Array:
        """Text sorts by the alphabet; lists of points by their length, then their first."""
        if self.offsets is not None:
            sizes = np.diff(self.offsets).astype(np.int64)
            return np.asarray((sizes << 32) + self.values[self.offsets[:-1]])
        if self.labels is not None:
            return np.asarray(np.argsort(np.argsort(np.array(self.labels)))[self.values])
        return self.values


def component_titles(name: str, values: Array) -> list[str]:
    """A name for each component of a vector, as an expression would read it."""
    if values.ndim == 1:
        return [name]
    letters, width = _COMPONENT_LETTERS.get(name, "xyzw"), values.shape[1]
    if width > len(letters):
        return [f"{name}[{component}]" for component in range(width)]
    return [f"{name}.{letter}" for letter in letters[:width]]


def component_columns(
    name: str, values: Array, labels: tuple[str, ...] | None = None
) -> list[Column]:
    """A column for each component of a vector, or one column for scalars."""
    components = [values] if values.ndim == 1 else list(values.T)
    titles = component_titles(name, values)
    return [
        Column(title, component, labels)
        for title, component in zip(titles, components, strict=True)
    ]


def columns_of(mesh: Mesh, domain: Domain) -> list[Column]:
    columns = [Column("index", indices(mesh.count(domain)))]
    if domain == "instance":
        cloud = instance_points(mesh)
        return columns + _placement_columns(cloud) + _attribute_columns(cloud, "point")
    if domain == "edge":
        pairs = 2 * indices(mesh.edge_count + 1)
        columns.append(Column("points", mesh.edge_points.ravel(), offsets=pairs))
    elif domain == "face":
        columns.append(Column("points", mesh.corner_points, offsets=mesh.face_offsets))
    elif domain == "curve":
        curves = mesh.topology.curves
        columns.append(Column("points", curves.points, offsets=curves.offsets))
    elif domain == "corner":
        columns += [Column("face", mesh.topology.corner_faces), Column("point", mesh.corner_points)]
    if domain != "mesh":
        columns += component_columns("position", measure.centres(mesh, domain))
    return columns + _attribute_columns(mesh, domain)


def _placement_columns(cloud: Mesh) -> list[Column]:
    """The position, rotation in degrees and scale of the copies that `instance_points` gave."""
    matrices = cloud_matrices(cloud)
    assert matrices is not None
    rotations, scales = decompose(matrices[..., :3])
    # Rounding errors would show as -1.2e-15.
    values = {"position": cloud.positions, "rotation": rotations.round(9), "scale": scales}
    return [column for item in values.items() for column in component_columns(*item)]


def _attribute_columns(mesh: Mesh, domain: Domain) -> list[Column]:
    return [
        column
        for name, attribute in visible_attributes(mesh).items()
        if attribute.domain == domain
        for column in component_columns(name, attribute.values, attribute.labels)
    ]


class Sorting(NamedTuple):
    title: str = "index"
    descending: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """The spreadsheet's contents for one domain: columns, row order and picked rows."""

    mesh: Mesh
    domain: Domain
    columns: list[Column]
    sorting: Sorting
    #: Every element, sorted.
    order: Array
    #: The elements that are listed, sorted.
    rows: Array
    picked: Flags
    picked_count: int
    #: The first row that is picked, if any is.
    first_picked: int | None


def table_of(
    mesh: Mesh,
    domain: Domain,
    sorting: Sorting,
    pick: Pick,
    only: Pick | None = None,
    last: Table | None = None,
) -> Table:
    """Build a table. `only` limits the rows. `last`'s columns and order are reused if valid."""
    last = last if last and last.mesh is mesh and last.domain == domain else None
    columns = last.columns if last else columns_of(mesh, domain)
    column = next((each for each in columns if each.title == sorting.title), None)
    sorting = sorting if column else Sorting()
    if last and last.sorting == sorting:
        order = last.order
    else:
        order = columns[0].values
        if column and column is not columns[0]:
            order = np.argsort(column.sort_keys(), kind="stable")
        order = order[::-1] if sorting.descending else order
    picked = pick.flags(domain)
    rows = order
    if only is not None and domain != "mesh":
        rows = order[(picked if only is pick else only.flags(domain))[order]]
    places = where(picked[rows])
    first = int(places[0]) if len(places) else None
    return Table(mesh, domain, columns, sorting, order, rows, picked, int(picked.sum()), first)
