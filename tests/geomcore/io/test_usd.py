import zipfile

import numpy as np
import pytest
from pxr import Usd, UsdGeom, UsdShade

from geomcore import MeshloomError, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.usd import write
from geomcore.scene.materials import Material, assign_material
from tests import shapes
from tests.geomcore.io import scene_samples as samples

# The sample panel has both colours and a picture.
pytestmark = pytest.mark.filterwarnings("ignore:.*kept only as displayColor")


def stage_of(mesh, path, **options):
    write_mesh(mesh, path, **options)
    return Usd.Stage.Open(str(path))


def prims(stage, schema):
    return [
        schema(prim) for prim in stage.Traverse(Usd.TraverseInstanceProxies()) if prim.IsA(schema)
    ]


def bound(item):
    return UsdShade.MaterialBindingAPI(item.GetPrim()).ComputeBoundMaterial()[0]


def primvar(item, name):
    return UsdGeom.PrimvarsAPI(item).GetPrimvar(name)


def corners_of(mesh):
    return np.array(mesh.GetPointsAttr().Get())[np.array(mesh.GetFaceVertexIndicesAttr().Get())]


@pytest.mark.parametrize("suffix", [".usd", ".usda", ".usdc", ".usdz"])
def test_usd_finds_the_area_uvs_and_materials(tmp_path, suffix):
    stage = stage_of(samples.panel(tmp_path), tmp_path / "out" / f"é @ a{suffix}")
    odd, lid = prims(stage, UsdGeom.Mesh)
    assert (odd.GetPrim().GetDisplayName(), lid.GetPrim().GetName()) == (samples.ODD_NAME, "lid")
    for mesh, area in ((odd, 1), (lid, 3)):
        quads = corners_of(mesh).reshape(-1, 4, 3)
        assert np.cross(quads, np.roll(quads, -1, axis=1)).sum() / 2 == pytest.approx(area)
        assert np.allclose(primvar(mesh, "st").Get(), corners_of(mesh)[:, ::2] / 2 + 0.5)
        assert np.allclose(primvar(mesh, "displayColor").Get(), samples.MID_GREY)
        assert np.allclose(primvar(mesh, "normals").Get(), (0, 1, 0))
        assert mesh.GetSubdivisionSchemeAttr().Get() == "none"
        assert mesh.GetExtentAttr().Get() == mesh.ComputeExtent(mesh.GetPointsAttr().Get())

    subsets = {tuple(s.GetIndicesAttr().Get()): bound(s) for s in prims(stage, UsdGeom.Subset)}
    assert UsdGeom.Subset.ValidateFamily(lid, "face", "materialBind")[0]
    metal, wood = (subsets[faces].ComputeSurfaceSource()[0] for faces in ((1,), (0, 2)))
    assert tuple(metal.GetInput("diffuseColor").Get()) == pytest.approx((samples.MID_GREY, 0, 1))
    assert (metal.GetInput("roughness").Get(), metal.GetInput("metallic").Get()) == (0.25, 1)
    texture = UsdShade.Shader(wood.GetInput("diffuseColor").GetConnectedSource()[0])
    assert texture.GetInput("file").Get().resolvedPath.startswith(str(tmp_path / "out"))


@pytest.mark.parametrize("make", shapes.ALL)
def test_polygons_and_attributes_are_kept(tmp_path, make):
    mesh = shapes.decorated(make())
    with collect_warnings() as warnings:
        stage = stage_of(mesh, tmp_path / "a.usda")
    assert warnings[0].endswith("no place for the attributes 'edge_id', 'sharp'")
    found = prims(stage, UsdGeom.Mesh)
    assert len(found) == bool(mesh.face_count)
    for item in found:
        assert list(item.GetFaceVertexCountsAttr().Get()) == [len(face) for face in mesh.faces()]
        assert np.allclose(corners_of(item), mesh.positions[mesh.corner_points], atol=1e-6)
        assert np.allclose(primvar(item, "corner_place").Get(), corners_of(item), atol=1e-6)
        assert primvar(item, "face_id").GetInterpolation() == "uniform"
        assert list(primvar(item, "title").Get()) == ["sample"]


def test_curves_points_and_the_up_axis(tmp_path):
    stage = stage_of(samples.wires(), tmp_path / "a.usdc", up="z")
    assert (UsdGeom.GetStageUpAxis(stage), stage.GetDefaultPrim().GetName()) == ("Z", "Model")
    curves = prims(stage, UsdGeom.BasisCurves)
    assert [c.GetWrapAttr().Get() for c in curves] == ["nonperiodic", "periodic"]
    assert [list(c.GetCurveVertexCountsAttr().Get()) for c in curves] == [[3], [3]]
    assert np.allclose(prims(stage, UsdGeom.Points)[0].GetPointsAttr().Get(), [(9, -9, 9)])


@pytest.mark.parametrize("name", samples.LINEAR_MAPS)
def test_copies_are_instances_in_the_right_place(tmp_path, name):
    source = samples.panel(tmp_path).without_attributes("part")
    mesh = samples.copies(source, [samples.LINEAR_MAPS[name]] * 2)
    stage = stage_of(mesh, tmp_path / "a.usdc")
    assert mesh._realised is None
    placed = [
        UsdGeom.Xformable(p).ComputeLocalToWorldTransform(0)
        for p in stage.Traverse()
        if p.IsInstance()
    ]
    for instancer in prims(stage, UsdGeom.PointInstancer):
        placed.extend(instancer.ComputeInstanceTransformsAtTime(0, 0))
    found = np.array(placed).swapaxes(1, 2)[:, :3]
    assert found == pytest.approx(mesh.groups[0].matrices, abs=1e-5)
    assert bound(prims(stage, UsdGeom.Subset)[0]).GetPrim().GetName() == "wood"


def test_names_that_become_alike_stay_apart(tmp_path):
    names = ["a b", "a_b", "a-b", "a_b_2", "木", "Materials"]
    mesh = (
        shapes.box().with_attribute("part", "face", names).with_attribute("material", "face", "m")
    )
    stage = stage_of(mesh, tmp_path / "a.usda")
    found = [item.GetPrim() for item in prims(stage, UsdGeom.Mesh)]
    assert sorted(prim.GetDisplayName() or prim.GetName() for prim in found) == sorted(names)


def test_a_package_is_aligned_and_not_compressed(tmp_path):
    [path] = write_mesh(samples.panel(tmp_path), tmp_path / "a.usdz")
    with zipfile.ZipFile(path) as package:
        starts = [path.read_bytes().index(package.read(name)) for name in package.namelist()]
    assert [start % 64 for start in starts] == [0, 0]


def test_without_the_extra_the_install_line_is_given(tmp_path, monkeypatch):
    monkeypatch.setattr(write, "find_spec", lambda name: None)
    with pytest.raises(MeshloomError, match=r'pip install "\.\[usd\]"'):
        write_mesh(shapes.box(), tmp_path / "a.usd")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("base", [(1.0, 1.0, 1.0), (1.0, 0.5, 0.5)])
def test_a_material_shows_the_colours_or_says_that_it_cannot(tmp_path, base):
    mesh = assign_material(shapes.box(), True, "paint", Material(base))
    with collect_warnings() as warnings:
        stage = stage_of(
            mesh.with_attribute("color", "point", [[1.0, 0, 0]] * 8), tmp_path / "a.usd"
        )
    surface = bound(prims(stage, UsdGeom.Mesh)[0]).ComputeSurfaceSource()[0]
    source = surface.GetInput("diffuseColor").GetConnectedSource()
    if min(base) == 1:
        assert (source[0].GetInput("varname").Get(), warnings) == ("displayColor", [])
    else:
        assert not source
        assert "kept only as displayColor" in warnings[0]
