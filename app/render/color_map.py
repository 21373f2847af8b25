"""Map an attribute to colours: a ramp for numbers, and a hue for each text or flag value."""

from __future__ import annotations

import colorsys
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geomcore import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute, Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.mesh import visible_attributes
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import InstanceGroup, instance_groups
from geomcore.scene.parts import label_codes, names_parts

Rgb = tuple[float, float, float]

#: From low to high, in sRGB. It grows steadily lighter, so it reads without telling hues apart.
RAMP: tuple[Rgb, ...] = (
    (0.22, 0.10, 0.45),
    (0.18, 0.36, 0.66),
    (0.12, 0.62, 0.62),
    (0.45, 0.80, 0.36),
    (1.00, 0.92, 0.25),
)
#: Stands for a value that is not finite. colors.glsl draws it magenta.
_MISSING = -1e3


@dataclass(frozen=True)
class Legend:
    """The key to a colour map: the values at the ends of the ramp, or a list of labels."""

    title: str
    low: float = 0
    high: float = 0
    #: For text and flags: the name of each value, which has the colour `label_color(index)`.
    labels: tuple[str, ...] | None = None
    #: For values that are shown as colours of their own: up to two lines in place of the ramp.
    caption: str = ""


def label_color(index: int) -> Rgb:
    """A label's colour, as in colors.glsl. Golden-ratio steps keep any number of hues apart."""
    return colorsys.hsv_to_rgb((0.6 + 0.618034 * index) % 1, 0.6, 0.9)


def mappable_attributes(mesh: Mesh) -> dict[str, Attribute]:
    """The attributes that can be shown as colours, by name, with `position` first.

    For an instanced mesh, each is that of the first prototype or group of copies that has it.
    """
    found: dict[str, Attribute] = {}
    for group in instance_groups(mesh):
        found |= {name: item for name, item in _mappable(group).items() if name not in found}
    return found


def _mappable(group: InstanceGroup) -> dict[str, Attribute]:
    """As when copies are realised, a prototype's attribute hides theirs, except for `part`."""
    found = {name: a for name, a in visible_attributes(group.mesh).items() if a.domain != "mesh"}
    for name, item in group.attributes.items():
        is_part = name == "part" and names_parts(item) and label_codes(item, group.copies)[1].any()
        if is_part or not (name in found or name.startswith(HIDDEN)):
            found[name] = item
    return {"position": Attribute("point", group.mesh.positions), **found}


def component_name(component: int, width: int) -> str:
    return "length" if component < 0 else "xyzw"[component] if width <= 4 else str(component)


def shared_legend(groups: Iterable[InstanceGroup], name: str, component: int) -> Legend | None:
    """One legend that covers an attribute in all the groups that have it."""
    legends = [found[1] for each in groups if (found := map_attribute(each, name, component))]
    if not legends:
        return None
    labels = tuple(dict.fromkeys(label for each in legends for label in each.labels or ()))
    low, high = min(each.low for each in legends), max(each.high for each in legends)
    return Legend(legends[0].title, low, high, labels or None)


def map_attribute(
    group: InstanceGroup, name: str, component: int, shared: Legend | None = None
) -> tuple[tuple[Domain, Array], Legend] | None:
    """An attribute as the shader's `value` input, with its domain, and the legend for it.

    Numbers are scaled to between 0 and 1, and text and flags become indices of labels. A `shared`
    legend fixes the range or the labels. None if the attribute is missing, or is not of the shared
    legend's kind.
    """
    mesh, attribute = group.mesh, _mappable(group).get(name)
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
