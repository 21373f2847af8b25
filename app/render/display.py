"""Display options: the shading mode, and which overlays are shown."""

from __future__ import annotations

from dataclasses import dataclass, replace

#: In the order of their numbers in faces.frag.
SHADINGS = ("material", "smooth", "flat", "matcap", "checker", "attribute")
#: The `Display.attribute` of a mesh that is coloured by a field.
FIELD = "field values"
#: The overlays that change the arrays of a `Drawable`.
_BUFFERED_OVERLAYS = frozenset(
    {"face_normals", "point_normals", "borders", "non_manifold", "all_copies"}
)


@dataclass(frozen=True)
class Display:
    """A set of display options. The defaults show a model as it was authored."""

    shading: str = "material"
    #: What "attribute" shading maps to colours.
    attribute: str = "position"
    #: Which component of a vector attribute; -1 for its length.
    component: int = 1
    overlays: frozenset[str] = frozenset({"edges", "back_faces", "grid", "selection"})

    @property
    def buffers(self) -> Display:
        """These options without the overlays that can be toggled with no new `Drawable`."""
        return replace(self, overlays=self.overlays & _BUFFERED_OVERLAYS)

    def with_overlay(self, name: str, shown: bool) -> Display:
        return replace(self, overlays=self.overlays | {name} if shown else self.overlays - {name})
