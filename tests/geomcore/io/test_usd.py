import json
import zipfile

import numpy as np
import pytest
from pxr import Ar, Usd, UsdGeom, UsdShade, UsdValidation

from geomcore import MeshloomError, read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.usd import _prototypes, write
from geomcore.mesh.attributes import Attribute
from geomcore.ops.arrange.instancing import linear_array
from geomcore.ops.deform.transform import rotation
from geomcore.scene.colors import to_srgb
from geomcore.scene.credits import Credits
from geomcore.scene.images import image_attributes
from geomcore.scene.instances import InstanceGroup, from_groups, join_models, realised
from geomcore.scene.materials import Material, Texture, assign_material, with_records
from geomcore.scene.parts import Part
from geomcore.scene.tables import material_table, part_tree, with_credits, with_part_table
from tests import shapes
from tests.geomcore.io import scene_samples as samples

# The sample panel has both colours and a picture.
pytestmark = pytest.mark.filterwarnings("ignore:.*kept only as displayColor")


def stage_of(mesh, path, **options):
    """Write a file, and open it. USD's own validators must find no error."""
    write_mesh(mesh, path, **options)
    stage = Usd.Stage.Open(str(path))
    context = UsdValidation.ValidationContext(
        UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    )
    error = UsdValidation.ValidationErrorType.Error
    assert not [item.GetMessage() for item in context.Validate(stage) if item.GetType() == error]
    return stage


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
    if mesh.point_count:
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
    found = [matrix[:3] for _, matrix in drawn(stage.GetDefaultPrim())]
    assert np.array(found) == pytest.approx(mesh.groups[0].matrices, abs=1e-5)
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


def test_colours_on_other_faces_do_not_trouble_a_material(tmp_path):
    mesh = assign_material(shapes.box(), np.arange(6) < 2, "red", Material((1, 0, 0)))
    mesh = mesh.with_attribute("color", "face", [[1.0, 1, 1]] * 2 + [[0.0, 1, 0]] * 4)
    with collect_warnings() as warnings:
        stage = stage_of(mesh, tmp_path / "a.usdc")
    bare = surface_of(stage.GetPrimAtPath("/Model/Mesh/Default"))
    assert (value_of(source_of(bare, "diffuseColor")[0], "varname"), warnings) == (
        "displayColor",
        [],
    )


def surface_of(item):
    return bound(item).ComputeSurfaceSource()[0]


def source_of(shader, name):
    """The shader that feeds an input, and the name of its output."""
    source, output, _ = shader.GetInput(name).GetConnectedSource()
    return UsdShade.Shader(source), output


def value_of(shader, name, default=None):
    found = shader.GetInput(name)
    return found.Get() if found else default


def boxed(material, data=None):
    """A box with two UV sets, which holds the image "held"."""
    uvs = np.random.default_rng(0).random((24, 2))
    mesh = shapes.box().with_attribute("uv", "corner", uvs).with_attribute("uv_1", "corner", -uvs)
    mesh = with_records(mesh, image_attributes("held", data)) if data else mesh
    return assign_material(mesh, True, "m", material)


@pytest.fixture
def png(tmp_path):
    return samples.picture(tmp_path / "picture.png").read_bytes() + b"more"


@pytest.mark.parametrize("suffix", [".usda", ".usdz"])
def test_each_map_gives_what_gltf_defines(tmp_path, png, suffix):
    held = Texture("held")
    material = Material(
        *((1, 0.5, 0), 0.25, 0.75, held, held, held, 0.5, held, 0.25, (0.5, 1, 0), 3, held),
        alpha=0.5,
        alpha_mode="blend",
    )
    stage = stage_of(boxed(material, png), tmp_path / f"a{suffix}")
    surface = surface_of(prims(stage, UsdGeom.Mesh)[0])
    texel = r, g, b, a = np.array([0.2, 0.4, 0.9, 0.6])
    for name, space, wanted in [
        ("diffuseColor", "sRGB", (r, g * samples.MID_GREY, 0)),
        ("opacity", "sRGB", [a * 0.5]),
        ("roughness", "raw", [g * 0.25]),
        ("metallic", "raw", [b * 0.75]),
        ("normal", "raw", (2 * texel[:3] - 1) * (0.5, 0.5, 1)),
        ("occlusion", "raw", [1 + 0.25 * (r - 1)]),
        ("emissiveColor", "sRGB", (3 * r * samples.MID_GREY, 3 * g, 0)),
    ]:
        image, channels = source_of(surface, name)
        result = texel * value_of(image, "scale", 1) + value_of(image, "bias", 0)
        assert np.allclose(result[["rgba".index(c) for c in channels]], wanted), name
        assert value_of(image, "sourceColorSpace") == space
    asset = Ar.GetResolver().OpenAsset(Ar.ResolvedPath(value_of(image, "file").resolvedPath))
    assert bytes(asset.GetBuffer()) == png


def test_a_texture_keeps_its_uv_set_transform_and_wrap(tmp_path, png):
    texture = Texture("held", 1, (0.1, 0.2), np.pi / 2, (2, 3), ("clamp", "mirror"))
    mesh = boxed(Material(base_color_map=texture), png).with_attribute("st1", "face", 7)
    stage = stage_of(mesh, tmp_path / "a.usdc")
    [item] = prims(stage, UsdGeom.Mesh)
    image = source_of(surface_of(item), "diffuseColor")[0]
    assert (value_of(image, "wrapS"), value_of(image, "wrapT")) == ("clamp", "mirror")
    transform = source_of(image, "st")[0]
    uvs = primvar(item, value_of(source_of(transform, "in")[0], "varname"))
    assert (uvs.GetPrimvarName(), uvs.GetTypeName()) == ("st1", "texCoord2f[]")
    turn = rotation((0, 0, value_of(transform, "rotation")))[:2, :2]
    found = np.array(uvs.Get()) * value_of(transform, "scale") @ turn.T
    # In glTF, V runs down, and a quarter turn takes (u, v) to (v, -u).
    u, v = mesh.attributes["uv_1"].values.T
    wanted = np.column_stack([3 * (1 - v) + 0.1, 1 - (-2 * u + 0.2)])
    assert np.allclose(found + value_of(transform, "translation"), wanted, atol=1e-5)


@pytest.mark.parametrize(
    ("mode", "cutoff", "wanted"),
    [
        ("opaque", 0.25, (1, 0)),
        ("blend", 0.25, (0.5, 0)),
        ("mask", 0.25, (0.5, 0.25)),
        ("mask", 0, (1, 0)),
    ],
)
def test_alpha_modes(tmp_path, mode, cutoff, wanted):
    material = Material(alpha=0.5, alpha_mode=mode, alpha_cutoff=cutoff, emissive=(1, 0, 0))
    stage = stage_of(boxed(material), tmp_path / "a.usdc")
    surface = surface_of(prims(stage, UsdGeom.Mesh)[0])
    assert (value_of(surface, "opacity", 1), value_of(surface, "opacityThreshold", 0)) == wanted
    assert value_of(surface, "emissiveColor") == (1, 0, 0)


def test_faces_that_differ_in_sidedness_are_two_meshes(tmp_path):
    mesh = assign_material(shapes.box(), np.arange(6) < 2, "front", Material(double_sided=False))
    stage = stage_of(mesh.with_attribute("part", "face", "box"), tmp_path / "a.usdc")
    found = [UsdGeom.Mesh(prim) for prim in stage.GetPrimAtPath("/Model/box").GetChildren()]
    facts = [(m.GetDoubleSidedAttr().Get(), m.GetFaceCount(), bool(bound(m))) for m in found]
    assert facts == [(False, 2, True), (True, 4, False)]


def test_what_is_lost_is_named(tmp_path, png):
    material = Material(
        base_color_map=Texture("held", mag_filter=9728),
        normal_map=Texture(str(tmp_path / "gone.png")),
        passthrough='{"extensions": {"KHR_materials_sheen": {}}, "extras": 1}',
    )
    mesh = boxed(material, png).with_attribute("part", "face", "lamp")
    mesh = with_part_table(mesh, {"lamp": Part(passthrough='{"camera": {}}')})
    mesh = samples.copies(mesh, [np.eye(3)]).with_attribute("wide", "instance", np.ones((1, 5)))
    with collect_warnings() as warnings:
        stage_of(mesh, tmp_path / "a.usdc")
    for word in ("filters", "gone.png", "KHR_materials_sheen", "extras", "cameras", "'wide'"):
        assert sum(word in warning for warning in warnings) == 1, word


def frame(turn, pivot, scale=1):
    return np.column_stack([rotation(turn) * scale, pivot])


def world_matrix(prim):
    return np.array(UsdGeom.Xformable(prim).ComputeLocalToWorldTransform(0)).T


def drawn(prim):
    """Each Mesh beneath a prim, with its matrix in that prim's space. Instancers are expanded."""
    found = [(UsdGeom.Mesh(prim), np.eye(4))] if prim.IsA(UsdGeom.Mesh) else []
    if instancer := UsdGeom.PointInstancer(prim):
        paths = instancer.GetPrototypesRel().GetTargets()
        children = [prim.GetPrimAtPath(paths[i]) for i in instancer.GetProtoIndicesAttr().Get()]
        matrices = instancer.ComputeInstanceTransformsAtTime(0, 0)
    else:
        children = prim.GetFilteredChildren(Usd.TraverseInstanceProxies())
        children = [child for child in children if child.IsA(UsdGeom.Xformable)]
        matrices = [UsdGeom.Xformable(child).GetLocalTransformation() for child in children]
    for child, matrix in zip(children, matrices, strict=True):
        found += [(mesh, np.array(matrix).T @ inner) for mesh, inner in drawn(child)]
    return found


def drawn_points(prim):
    placed = [
        np.array(item.GetPointsAttr().Get()) @ m[:3, :3].T + m[:3, 3] for item, m in drawn(prim)
    ]
    return np.concatenate(placed)


FRAMES = {
    "body": frame((10, 20, 30), (1, 2, 3), 2),
    "body/Mesh": frame((0, 90, 0), (4, 5, 6), (-1, 2, 3)),
    "body/socket": frame((45, 0, 0), (0, 7, 0)),
}


def vehicle():
    table = {
        "body": Part(),
        "Mesh": Part("body"),
        "socket": Part("body", locator=True),
    }
    table = {n: table[n].with_matrix(m) for n, m in zip(table, FRAMES.values(), strict=True)}
    mesh = shapes.box().with_attribute("part", "face", ["body"] * 3 + ["Mesh"] * 2 + [""])
    return with_part_table(mesh, table)


def test_parts_keep_their_tree_pivots_and_places(tmp_path):
    stage = stage_of(mesh := vehicle(), tmp_path / "a.usdc")
    found = [stage.GetPrimAtPath(f"/Model/{path}") for path in FRAMES]
    assert [prim.GetTypeName() for prim in found] == ["Xform", "Mesh", "Xform"]
    assert np.allclose([world_matrix(prim)[:3] for prim in found], [*FRAMES.values()])
    assert samples.same_points(drawn_points(stage.GetDefaultPrim()), mesh.positions)
    assert sum(item.GetFaceCount() for item in prims(stage, UsdGeom.Mesh)) == 6


def as_json(value):
    return json.loads(json.dumps(value, default=list))


@pytest.mark.parametrize("suffix", [".usda", ".usdc"])
def test_user_data_and_credits(tmp_path, suffix):
    fits = {"a:b": 2**40, 'é "\n': {"on": True, "in": {}}, "at": [1, 0.1], "tags": ["x"], "no": []}
    others = [{"a": None}, {"a": [1, "x"]}, {"a": [{}]}, [1], {"": 1}, {"a": 2**70}, {"a": "\0"}]
    values = [fits, *others]
    table = {f"p{i}": Part(data=json.dumps(v), locator=True) for i, v in enumerate(values)}
    mesh = with_credits(with_part_table(shapes.box(), table), Credits("© A\nB", '{"by": "A"}'))
    stage = stage_of(mesh, tmp_path / f"a{suffix}")
    first, *rest = (stage.GetPrimAtPath(f"/Model/{name}").GetCustomData() for name in table)
    assert as_json(first["userProperties"]) == fits
    assert [json.loads(data["meshloom:data"]) for data in rest] == others
    wanted = {"copyright": "© A\nB", "meshloom:extras": '{"by": "A"}'}
    assert stage.GetRootLayer().customLayerData == wanted


def test_a_part_that_is_one_copy_is_an_instanceable_prim(tmp_path):
    frames = {"left": frame((0, 30, 0), (-2, 0, 0)), "right": frame((0, 0, 70), (2, 0, 0), 3)}
    mesh = from_groups([InstanceGroup(vehicle(), np.array([*frames.values()]))])
    mesh = mesh.with_attribute("part", "instance", [*frames])
    mesh = mesh.with_attribute("wear", "instance", [3, 4])
    mesh = with_part_table(mesh, {name: Part().with_matrix(m) for name, m in frames.items()})
    stage = stage_of(mesh, tmp_path / "a.usdc")
    assert len(stage.GetPrototypes()) == 1
    for wear, (name, matrix) in enumerate(frames.items(), 3):
        prim = stage.GetPrimAtPath(f"/Model/{name}")
        assert prim.IsInstance()
        assert np.allclose(world_matrix(prim)[:3], matrix)
        found = UsdGeom.PrimvarsAPI(prim.GetPrimAtPath("body/Mesh"))
        assert list(found.FindPrimvarWithInheritance("wear").Get()) == [wear]


def test_nested_copies_stay_nested(tmp_path):
    maps = [samples.LINEAR_MAPS[name] for name in ("turned", "mirrored", "sheared")]
    inner = join_models([samples.copies(vehicle(), maps), shapes.box()])
    mesh = samples.copies(samples.copies(inner, maps[:2]), maps[1:])
    stage = stage_of(mesh, tmp_path / "a.usda")
    assert mesh._realised is None
    assert (tmp_path / "a.usda").read_text().count("faceVertexCounts") == 4
    wanted = realised(mesh).positions
    assert samples.same_points(drawn_points(stage.GetDefaultPrim()) / 100, wanted / 100)


def test_copies_attributes_are_primvars(tmp_path):
    mesh = samples.copies(shapes.box(), [np.eye(3), samples.LINEAR_MAPS["sheared"], np.eye(3)])
    mesh = mesh.with_attribute("color", "instance", [(1, 0, 0, 1), (0, 1, 0, 0), (0, 0, 0.5, 0.5)])
    stage = stage_of(mesh.with_attribute("a tag", "instance", [*"abc"]), tmp_path / "a.usdc")
    [instancer] = prims(stage, UsdGeom.PointInstancer)
    colors = primvar(instancer, "displayColor")
    assert colors.GetInterpolation() == "vertex"
    assert np.allclose(colors.Get(), [(1, 0, 0), (0, 1, 0), (0, 0, samples.MID_GREY)])
    assert list(primvar(instancer, "displayOpacity").Get()) == [1, 0, 0.5]
    assert list(primvar(instancer, "a_tag").Get()) == [*"abc"]


@pytest.mark.parametrize(
    ("kind", "prototypes"), [("stretched", 1), ("turned_about_y", 1), ("any", 20)]
)
def test_sheared_copies_share_a_prototype_if_one_stretch_explains_them(tmp_path, kind, prototypes):
    chance = np.random.default_rng(0)
    turns = chance.uniform(0, 360, (20, 3)) * ((0, 1, 0) if kind == "turned_about_y" else 1)
    maps = np.array([rotation(turn) * chance.uniform(-2, 2, 3) for turn in turns])
    maps = chance.normal(size=(20, 3, 3)) if kind == "any" else np.diag([3, 1, 0.5]) @ maps
    mesh = samples.copies(shapes.box(), rotation((10, 20, 30)) @ maps)
    stage = stage_of(mesh, tmp_path / "a.usdc")
    [instancer] = prims(stage, UsdGeom.PointInstancer)
    assert len(instancer.GetPrototypesRel().GetTargets()) == prototypes
    found = [matrix[:3] for _, matrix in drawn(stage.GetDefaultPrim())]
    assert np.allclose(found, mesh.groups[0].matrices, atol=1e-4)


def look_of(item):
    """The colour and opacity that a material gives a Mesh's first face, on a white texel."""
    surface, found = surface_of(item), []
    for name, channels in (("diffuseColor", slice(3)), ("opacity", 3)):
        value = value_of(surface, name, 1)
        if surface.GetInput(name) and surface.GetInput(name).HasConnectedSource():
            source = source_of(surface, name)[0]
            if reads := value_of(source, "varname"):
                value = primvar(item, reads).Get()[0]
            else:
                value = np.array(value_of(source, "scale", [1] * 4))[channels]
        found.extend(np.ravel(value))
    return found


def colored(source, colors):
    mesh = samples.copies(source, [np.eye(3)] * len(colors))
    return mesh.with_attribute("color", "instance", np.array(colors, float))


def tintable(kind, png):
    """A box, and its linear colour and opacity; None if it is opaque whatever its copies' alpha."""
    half = (1, samples.MID_GREY, 1)
    if kind == "bare":
        return shapes.box(), (1, 1, 1), None
    if kind == "only_named":
        return shapes.box().with_attribute("material", "face", "m"), (1, 1, 1), None
    if kind == "bare_painted":
        return shapes.box().with_attribute("color", "face", [[1, 0.5, 1]] * 6), half, None
    if kind == "painted":
        mesh = boxed(Material((1, 1, 1), alpha_mode="blend"))
        return mesh.with_attribute("color", "face", [[1, 0.5, 1, 0.25]] * 6), half, 0.25
    texture = Texture("held") if kind == "textured" else None
    material = Material((1, 0.5, 1), base_color_map=texture, alpha=0.25, alpha_mode="blend")
    return boxed(material, png), half, 0.25


TINTABLE = ["bare", "bare_painted", "painted", "plain", "textured"]


@pytest.mark.parametrize("kind", [*TINTABLE, "only_named"])
def test_copies_colours_multiply_at_every_level(tmp_path, png, kind):
    source, color, alpha = tintable(kind, png)
    mesh = colored(colored(source, [(1, 1, 0.5), (0, 1, 1)]), [(1, 0.5, 0.5, 0.5), (1, 1, 1, 1)])
    with collect_warnings() as warnings:
        stage = stage_of(mesh, tmp_path / "a.usda")
    assert not warnings
    assert (tmp_path / "a.usda").read_text().count("faceVertexCounts") == 1
    grey = samples.MID_GREY
    wanted = [
        (*np.multiply(outer, inner) * color, alpha * share if alpha else 1)
        for outer, share in (((1, grey, grey), 0.5), ((1, 1, 1), 1))
        for inner in ((1, 1, grey), (0, 1, 1))
    ]
    assert np.allclose([look_of(item) for item, _ in drawn(stage.GetDefaultPrim())], wanted)


@pytest.mark.parametrize("kind", TINTABLE)
@pytest.mark.parametrize("in_parts", [False, True])
def test_coloured_copies_read_back_as_one_prototype(tmp_path, png, kind, in_parts):
    chance = np.random.default_rng(0)
    colors, maps = chance.random((3, 4))[[0, 1, 0, 2]], chance.normal(size=(4, 3, 3))
    mesh = samples.copies(tintable(kind, png)[0], [np.eye(3)] * 4 if in_parts else maps)
    mesh = mesh.with_attribute("color", "instance", colors)
    if in_parts:
        table = {
            n: Part().with_matrix(m) for n, m in zip("abcd", mesh.groups[0].matrices, strict=True)
        }
        mesh = with_part_table(mesh.with_attribute("part", "instance", [*table]), table)
    back = read_mesh(write_mesh(mesh, tmp_path / "a.usdc")[0])
    [ours], [theirs] = mesh.groups, back.groups
    assert np.allclose(theirs.matrices, ours.matrices, atol=1e-5)
    assert np.allclose(theirs.attributes["color"].values, colors, atol=1e-6)
    assert ("color" in theirs.mesh.attributes) == ("color" in ours.mesh.attributes)
    assert material_table(back).keys() == material_table(mesh).keys()
    for name, material in material_table(mesh).items():
        assert np.allclose(material_table(back)[name].base_color, material.base_color)


def test_many_colours_are_rounded_but_stay_exact_as_primvars(tmp_path, monkeypatch):
    monkeypatch.setattr(_prototypes, "_MOST_CORNERS", 24 * 64)
    colors = np.random.default_rng(0).random((500, 3))
    with collect_warnings() as warnings:
        stage = stage_of(colored(shapes.box(), colors), tmp_path / "a.usdc")
    assert ["palette of 64, by up to 16.7%" in warning for warning in warnings] == [True]
    found = np.array([look_of(item)[:3] for item, _ in drawn(stage.GetDefaultPrim())])
    assert np.allclose(to_srgb(found), np.rint(colors * 3) / 3, atol=1e-5)
    [group] = read_mesh(tmp_path / "a.usdc").groups
    assert np.allclose(group.attributes["color"].values, colors, atol=1e-6)


def test_colours_nested_too_deeply_for_variants_give_a_warning(tmp_path):
    mesh = shapes.box()
    for _ in range(6):
        mesh = colored(mesh, np.random.default_rng(0).random((8, 3)))
    with pytest.warns(UserWarning, match="only primvars"):
        write_mesh(mesh, tmp_path / "a.usdc")


def test_coloured_copies_of_curves_and_points(tmp_path):
    stage = stage_of(colored(samples.wires(), [(1, 0, 0.5)]), tmp_path / "a.usdc")
    for item in prims(stage, UsdGeom.BasisCurves) + prims(stage, UsdGeom.Points):
        assert np.allclose(primvar(item, "displayColor").Get(), (1, 0, samples.MID_GREY))


def test_faces_without_a_material_among_others_get_a_stand_in(tmp_path):
    mesh = assign_material(shapes.box(), np.arange(6) < 2, "red", Material((1, 0, 0)))
    stage = stage_of(mesh, tmp_path / "a.usdc")
    found = {len(s.GetIndicesAttr().Get()): look_of(s) for s in prims(stage, UsdGeom.Subset)}
    assert found == {2: [1, 0, 0, 1], 4: [1, 1, 1, 1]}
    back = read_mesh(tmp_path / "a.usdc")
    assert back.attribute("material").values.astype(bool).tolist() == [True] * 2 + [False] * 4
    assert [*material_table(back)] == ["red"]


def test_simple_user_data_is_also_attributes_on_an_xform(tmp_path):
    simple = {
        "hit points": 3,
        "hit_points": 0.1,
        "on": True,
        "tag": "é",
        "big": 2**40,
        "at": [1, 0.5],
    }
    data = simple | {"more": {"a": 1}, "tags": ["x", "y"]}
    mesh = shapes.box().with_attribute("part", "face", "crate")
    mesh = with_part_table(mesh, {"crate": Part(data=json.dumps(data))})
    stage = stage_of(mesh, tmp_path / "a.usda")
    found = stage.GetPrimAtPath("/Model/crate").GetPropertiesInNamespace("userProperties")
    assert as_json({a.GetDisplayName() or a.GetBaseName(): a.Get() for a in found}) == simple
    assert stage.GetPrimAtPath("/Model/crate/crate").IsA(UsdGeom.Mesh)
    table = part_tree(read_mesh(tmp_path / "a.usda"))
    assert {name: json.loads(part.data) for name, part in table.items()} == {"crate": data}


def test_curves_attributes_are_uniform_primvars(tmp_path):
    mesh = with_records(samples.wires(), {"age": Attribute("curve", np.array([5, 6], np.int32))})
    stage = stage_of(mesh.with_attribute("part", "face", "box"), tmp_path / "a.usdc")
    ages = [primvar(curves, "age") for curves in prims(stage, UsdGeom.BasisCurves)]
    found = [(age.GetInterpolation(), *age.Get()) for age in ages]
    assert found == [("uniform", 5), ("uniform", 6)]


def test_a_material_that_is_not_finite_is_refused(tmp_path):
    with pytest.raises(MeshloomError, match="a value of 'm' is not finite"):
        write_mesh(boxed(Material(emissive_strength=np.inf)), tmp_path / "a.usda")


def test_a_traversal_reaches_every_copy_of_coloured_nested_instancers(tmp_path):
    model = shapes.box()
    for offset in np.eye(3) * 2:
        model = linear_array(model, 2, offset)
        model = model.with_attribute("color", "instance", [(1, 1, 1), (1, 0.5, 0)])
    stage = stage_of(model, tmp_path / "a.usda")

    def meshes_under(prim):
        if not prim.IsA(UsdGeom.PointInstancer):
            children = prim.GetFilteredChildren(Usd.TraverseInstanceProxies())
            return prim.IsA(UsdGeom.Mesh) + sum(map(meshes_under, children))
        instancer = UsdGeom.PointInstancer(prim)
        sources = [*map(stage.GetPrimAtPath, instancer.GetPrototypesRel().GetTargets())]
        assert {(s.GetParent().GetTypeName(), s.IsAbstract()) for s in sources} == {
            ("Scope", False)
        }
        return sum(meshes_under(sources[i]) for i in instancer.GetProtoIndicesAttr().Get())

    assert meshes_under(stage.GetDefaultPrim()) == 8
