"""Map an attribute to colours: a ramp for numbers, and a hue for each text or flag value."""

from __future__ import annotations

import colorsys
from dataclasses import dataclass

import numpy as np

from geomcore import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.mesh import visible_attributes
from geomcore.runtime.array_types import Array

Rgb = tuple[float, float, float]

#: From low to high, in sRGB. It grows steadily lighter, so it reads without telling hues apart.
RAMP: tuple[Rgb, ...] = (
    (0.22, 0.10, 0.45),
    (0.18, 0.36, 0.66),
    (0.12, 0.62, 0.62),
    (0.45, 0.80, 0.36),
    (1.00, 0.92, 0.25),
)
#: Stands for a value that is not finite. faces.frag draws it magenta.
_MISSING = -1e3


@dataclass(frozen=True)
class Legend:
    """The key to a colour map: the values at the ends of the ramp, or a list of labels."""

    title: str
    low: float = 0
    high: float = 0
    #: For text and flags: the name of each value, which has the colour `label_color(index)`.
    labels: tuple[str, ...] | None = None


def label_color(index: int) -> Rgb:
    """A label's colour, as in faces.frag. Golden-ratio steps keep any number of hues apart."""
    return colorsys.hsv_to_rgb((0.6 + 0.618034 * index) % 1, 0.6, 0.9)


def mappable_attributes(mesh: Mesh) -> dict[str, Attribute]:
    """The attributes that can be shown as colours, by name, with `position` first."""
    found = {name: a for name, a in visible_attributes(mesh).items() if a.domain != "mesh"}
    return {"position": Attribute("point", mesh.positions), **found}


def component_name(component: int, width: int) -> str:
    return "length" if component < 0 else "xyzw"[component] if width <= 4 else str(component)


def shared_legend(meshes: list[Mesh], name: str, component: int) -> Legend | None:
    """One legend that covers an attribute in all the meshes that have it."""
    legends = [found[1] for mesh in meshes if (found := map_attribute(mesh, name, component))]
    if not legends:
        return None
    labels = tuple(dict.fromkeys(label for each in legends for label in each.labels or ()))
    low, high = min(each.low for each in legends), max(each.high for each in legends)
    return Legend(legends[0].title, low, high, labels or None)


def map_attribute(
    mesh: Mesh, name: str, component: int, shared: Legend | None = None
) -> tuple[tuple[Domain, Array], Legend] | None:
    """An attribute as the shader's `value` input, with its domain, and the legend for it.

    Numbers are scaled to between 0 and 1, and text and flags become indices of labels. A `shared`
    legend fixes the range or the labels. None if the attribute is missing, or is not of the shared
    legend's kind.
    """
    attribute = mappable_attributes(mesh).get(name)
    if attribute is None:
        return None
    domain, values, labels = attribute.domain, attribute.values, attribute.labels
    with np.errstate(all="ignore"):
        if values.ndim == 2:
            component = component if component < values.shape[1] else -1
            name += f", {component_name(component, values.shape[1])}"
            values = np.linalg.norm(values, axis=1) if component < 0 else values[:, component]
        if values.dtype.kind == "b":
            labels = "false", "true"
        title = f"{name} ({domain}s)"
        if domain == "edge":  # Faces have no place for an edge's own value.
            values = convert(mesh, values if labels else values.astype(float), "edge", "point")
            domain, title = "point", f"{name} (edges, seen at their points)"
        if shared and bool(labels) != bool(shared.labels):
            return None
        if labels:
            if shared and shared.labels:
                places = {label: place for place, label in enumerate(shared.labels)}
                values = np.array([places[label] for label in labels])[values.astype(int)]
                labels = shared.labels
            return (domain, values.astype(np.float32)), Legend(title, labels=labels)
        finite = np.isfinite(values)
        known = values if finite.all() else values[finite]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
        low, high = (shared.low, shared.high) if shared else (low, high)
        shares = (values.astype(float) - low) / (high - low) if high > low else 0.5
        shares = np.where(finite, shares, _MISSING).astype(np.float32)
    return (domain, shares), Legend(title, low, high)
