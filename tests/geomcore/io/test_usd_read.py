"""Reading USD. The stages are written by hand, or by our own writer for the round trips."""

import io
import json
import os
import random
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from PIL import Image

from geomcore import Mesh, read_mesh, write_mesh
from geomcore.errors import MeshloomError, collect_warnings
from geomcore.io.images import image_bytes, read_pixels
from geomcore.io.references import referenced_files
from geomcore.io.remote_files import mirrored, mirroring
from geomcore.io.usd import read as usd_read
from geomcore.ops.create.primitives import box
from geomcore.query.measure import face_normals, signed_volumes
from geomcore.scene.credits import Credits
from geomcore.scene.images import image_attributes
from geomcore.scene.instances import (
    InstanceGroup,
    from_groups,
    instance_count,
    outer_groups,
    plain_meshes,
)
from geomcore.scene.materials import MAPS, Material, Texture, assign_material, with_records
from geomcore.scene.parts import Part
from geomcore.scene.tables import (
    credits_of,
    image_table,
    material_table,
    part_sizes,
    part_tree,
    with_credits,
    with_part_table,
)

pytest.importorskip("pxr")

#: Two quads side by side in XY, facing +Z.
QUADS = """
uniform token subdivisionScheme = "none"
point3f[] points = [(0,0,0), (1,0,0), (2,0,0), (0,1,0), (1,1,0), (2,1,0)]
int[] faceVertexCounts = [4, 4]
int[] faceVertexIndices = [0,1,4,3, 1,2,5,4]
"""
ST = """texCoord2f[] primvars:st = [(0,0), (1,0), (2,0), (0,1), (1,1), (2,1)] (
interpolation = "vertex")"""
#: sRGB 0.5 as linear light.
HALF = 0.21404114


def prim(kind, name, *lines, meta=""):
    body = "\n".join(lines)
    return f'def {kind} "{name}" (\n{meta}\n) {{\n{body}\n}}\n'


def moved(x, y, z):
    order = 'uniform token[] xformOpOrder = ["xformOp:translate"]'
    return f"double3 xformOp:translate = ({x}, {y}, {z})\n{order}"


def primvar(kind, name, values, interpolation):
    return f'{kind}[] primvars:{name} = {values} (interpolation = "{interpolation}")'


def layer(*prims, meta="metersPerUnit = 1"):
    return f"#usda 1.0\n(\n{meta}\n)\n" + "".join(prims)


@pytest.fixture
def read(tmp_path):
    """Reads a stage. `warns` lists a phrase of each warning, and there must be no others."""

    def read(*prims, meta="metersPerUnit = 1", warns=(), **options):
        (tmp_path / "a.usda").write_text(layer(*prims, meta=meta))
        with collect_warnings() as warnings:
            mesh = read_mesh(tmp_path / "a.usda", **options)
        assert [phrase for phrase in warns if not any(phrase in w for w in warnings)] == []
        assert [w for w in warnings if not any(phrase in w for phrase in warns)] == []
        return mesh

    return read


def extent(mesh):
    return np.array([mesh.positions.min(axis=0), mesh.positions.max(axis=0)])


def values(mesh, name):
    return mesh.attribute(name).decoded().tolist()


def png(*texels):
    stream = io.BytesIO()
    Image.fromarray(np.array([texels], np.uint8)).save(stream, "PNG")
    return stream.getvalue()


def test_polygons_primvars_and_creases(read):
    mesh = read(
        prim(
            "Mesh",
            "m",
            QUADS,
            ST,
            primvar("texCoord2f", "lightmap", [(0, 0), (5, 7)], "faceVarying"),
            "int[] primvars:lightmap:indices = [0,0,0,1, 1,1,1,0]",
            'normal3f[] normals = [(0,0,2), (0,1,0)] (interpolation = "uniform")',
            primvar("color3f", "displayColor", [(HALF, 0, 1), (1, 1, 1)], "uniform"),
            "float[] primvars:displayOpacity = [0.25]",
            primvar("string", "room", '["hall", "den"]', "uniform"),
            'int[] primvars:pair = [1,2,3,4] (interpolation = "uniform"\nelementSize = 2)',
            primvar("float", "part", [1, 2], "uniform"),
            primvar("float", "short", [1, 2], "vertex"),
            "int[] creaseIndices = [0,1,4]\nint[] creaseLengths = [3]",
            "float[] creaseSharpnesses = [2.5, 10]",
        ),
        warns=["part to usd_part", "/m.short"],
    )
    assert mesh.faces() == [[0, 1, 4, 3], [1, 2, 5, 4]]
    assert values(mesh, "uv") == mesh.positions[mesh.corner_points, :2].tolist()
    assert values(mesh, "uv_1") == [[0, 0]] * 3 + [[5, 7]] * 4 + [[0, 0]]
    assert values(mesh, "normal") == [[0, 0, 1]] * 4 + [[0, 1, 0]] * 4
    assert np.allclose(values(mesh, "color"), [[0.5, 0, 1, 0.25], [1, 1, 1, 0.25]])
    assert (values(mesh, "room"), values(mesh, "pair")) == (["hall", "den"], [[1, 2], [3, 4]])
    assert values(mesh, "part") == ["m", "m"]
    creases = zip(mesh.edge_points.tolist(), values(mesh, "crease"), strict=True)
    assert [pair for pair in creases if pair[1]] == [([0, 1], 0.5), ([1, 4], 1)]


@pytest.mark.parametrize(
    ("hand", "x", "facing"), [("left", 1, -1), ("right", -1, 1), ("left", -1, -1)]
)
def test_orientation_mirrors_and_holes(read, hand, x, facing):
    scale = f'float3 xformOp:scale = ({x},1,1)\nuniform token[] xformOpOrder = ["xformOp:scale"]'
    turned = f'uniform token orientation = "{hand}Handed"'
    ids = primvar("int", "id", [7, 8], "uniform")
    mesh = read(prim("Mesh", "m", QUADS, ST, scale, turned, ids, "int[] holeIndices = [0]"))
    assert (face_normals(mesh).tolist(), values(mesh, "id")) == ([[0, 0, facing]], [8])
    assert np.array_equal(values(mesh, "uv"), mesh.positions[mesh.corner_points, :2] * (x, 1))


@pytest.mark.parametrize(("axis", "up"), [("Z", "y"), ("Z", "z"), ("Y", "z")])
def test_a_stage_arrives_in_metres_and_is_turned_once(read, axis, up):
    mesh = read(
        prim("Mesh", "m", QUADS, moved(0, 0, 300)), meta=f'upAxis = "{axis}"', up=up, scale=2
    )
    assert np.allclose(extent(mesh), [[0, 6, -0.02], [0.04, 6, 0]])  # USD's default is centimetres.
    assert np.allclose(part_tree(mesh)["m"].matrix[:, 3], (0, 6, 0))


@pytest.mark.parametrize("axis", "XYZ")
def test_shapes_fill_the_bounds_that_usd_gives_them(read, tmp_path, axis):
    from pxr import Usd, UsdGeom

    sizes = "double radius = 2\ndouble height = 5\ndouble size = 3\ndouble width = 7"
    sizes += f'\ndouble radiusTop = 2\ndouble radiusBottom = 2\nuniform token axis = "{axis}"'
    volumes = {"Cube": 27, "Plane": 0, "Sphere": 32 / 3 * np.pi, "Cone": 20 / 3 * np.pi}
    volumes |= dict.fromkeys(("Cylinder", "Cylinder_1"), 20 * np.pi)
    volumes |= dict.fromkeys(("Capsule", "Capsule_1"), (20 + 32 / 3) * np.pi)
    for kind, volume in volumes.items():
        mesh = read(prim(kind, "s", sizes))
        stage = Usd.Stage.CreateInMemory()
        stage.GetRootLayer().ImportFromString((tmp_path / "a.usda").read_text())
        shape = UsdGeom.Boundable(stage.GetPrimAtPath("/s"))
        assert np.allclose(extent(mesh), shape.ComputeExtentFromPlugins(shape, 0)), kind
        assert signed_volumes(mesh).sum() == pytest.approx(volume, rel=0.02), kind
        if kind in ("Cone", "Plane"):
            tip = mesh.positions.mean(axis=0) * -1 if volume else face_normals(mesh)[0]
            assert tip["XYZ".index(axis)] > 0.9


def curves(basis, wrap, points, *more):
    return prim(
        "BasisCurves",
        "c",
        f'uniform token type = "{"cubic" if basis else "linear"}"',
        f'uniform token basis = "{basis or "bezier"}"\nuniform token wrap = "{wrap}"',
        f"int[] curveVertexCounts = [{len(points)}]\npoint3f[] points = {points}",
        *more,
    )


def test_curves_and_points(read):
    square = [(0, 0, 0), (0, 6, 0), (6, 6, 0), (6, 0, 0)]
    assert read(curves("", "periodic", square)).curves() == [[0, 1, 2, 3, 0]]
    arch = read(curves("bezier", "nonperiodic", square, primvar("float", "t", [0, 8], "varying")))
    assert np.allclose(arch.positions[::4], [(0, 0, 0), (3, 4.5, 0), (6, 0, 0)])
    assert values(arch, "t") == [*range(9)]
    assert np.allclose(read(curves("catmullRom", "pinned", square)).positions[::8], square)
    assert np.allclose(read(curves("bspline", "pinned", square)).positions[[0, -1]], square[::3])
    ring = read(curves("bspline", "periodic", square))
    assert np.allclose(ring.positions[::8, :2], [(1, 5), (5, 5), (5, 1), (1, 1)])
    red = primvar("color3f", "displayColor", [(1, 0, 0)], "constant")
    cloud = prim("Points", "p", "point3f[] points = [(1,2,3)]\nfloat[] widths = [4]", red)
    both = read(cloud, prim("Mesh", "m", QUADS, red.replace("1, 0, 0", "0, 0, 1")))
    assert values(both, "color") == [[1, 0, 0]] + [[0, 0, 1]] * 6
    assert values(both, "radius")[0] == 2


def test_the_tree_and_what_is_left_out(read):
    flying = "double3 xformOp:translate.timeSamples = {5: (0,2,0), 9: (0,50,0)}"
    flying += '\nuniform token[] xformOpOrder = ["xformOp:translate"]'
    car = prim(
        "Xform",
        "car",
        moved(1, 0, 0),
        "custom int userProperties:seats = 4",
        prim("Xform", "wheel", flying, prim("Mesh", "wheelShape", QUADS)),
        prim("Xform", "hitch", moved(0, 0, 3), meta='displayName = "tow hitch"'),
        prim("Cube", "hidden", 'token visibility = "invisible"'),
        prim("Cube", "stand_in", 'uniform token purpose = "proxy"'),
        prim("Camera", "eye"),
        prim("SphereLight", "lamp"),
        prim("NurbsCurves", "wire"),
    )
    mesh = read(car, warns=["animation", "invisible", "proxy", "Camera", "SphereLight", "Nurbs"])
    tree = {n: (p.parent, p.matrix[:, 3].tolist(), p.locator) for n, p in part_tree(mesh).items()}
    assert tree == {
        "car": ("", [1, 0, 0], False),
        "wheel": ("car", [1, 2, 0], False),
        "tow hitch": ("car", [1, 0, 3], True),
    }
    assert json.loads(part_tree(mesh)["car"].data) == {"seats": 4}
    assert extent(mesh).tolist() == [[1, 2, 0], [3, 3, 0]]


def test_an_instancer_with_masks_primvars_and_nesting(read):
    inner = prim(
        "PointInstancer",
        "pair",
        "rel prototypes = </Library/quads>\nint[] protoIndices = [0, 0]",
        "point3f[] positions = [(0,0,0), (0,0,100)]",
    )
    outer = prim(
        "PointInstancer",
        "field",
        moved(0, 1000, 0),
        "rel prototypes = [</field/pair>, </gone>]\nint[] protoIndices = [0, 0, 0, 0, 1]",
        "point3f[] positions = [(0,0,0), (1000,0,0), (9,9,9), (9,9,9), (9,9,9)]",
        "quath[] orientations = [(1,0,0,0), (0.7071,0,0,0.7071), (1,0,0,0), (1,0,0,0), (1,0,0,0)]",
        "float3[] scales = [(1,1,1), (2,1,1), (1,1,1), (1,1,1), (1,1,1)]",
        "int64[] ids = [10, 11, 12, 13, 14]\nint64[] invisibleIds = [12]",
        primvar("color3f", "displayColor", [(1, 0, 0), (0, HALF, 0)] + [(0, 0, 0)] * 3, "vertex"),
        primvar("int", "age", [3], "constant"),
        inner,
        meta="append inactiveIds = [13]",
    )
    library = 'over "Library" {\n' + prim("Mesh", "quads", QUADS, moved(100, 0, 0)) + "}\n"
    mesh = read(library, outer, meta="", warns=["invisible or inactive", "/gone"])
    (group,) = outer_groups(mesh)
    assert (group.copies, instance_count(mesh), part_sizes(mesh)) == (2, 4, {"field": (0, 2)})
    assert np.allclose(group.attributes["color"].values, [(1, 0, 0), (0, 0.5, 0)])
    assert group.attributes["age"].values.tolist() == [3, 3]
    assert np.allclose(extent(mesh), [(1, 10, 0), (10, 12.04, 1)])


def surface(name, *lines):
    """A material. In the lines, `<.` stands for its path."""
    shaders = [line for line in lines if line.startswith("def ")]
    own = [line for line in lines if line not in shaders]
    top = prim(
        "Shader", "s", 'uniform token info:id = "UsdPreviewSurface"\ntoken outputs:surface', *own
    )
    text = prim(
        "Material", name, "token outputs:surface.connect = <./s.outputs:surface>", top, *shaders
    )
    return text.replace("<./", f"</{name}/")


def node(name, kind, *lines):
    outputs = [f"float outputs:{output}" for output in ("r", "g", "b", "a", "rgb", "result")]
    return prim("Shader", name, f'uniform token info:id = "{kind}"', *outputs, *lines)


def texture(name, *lines):
    return node(name, "UsdUVTexture", f"asset inputs:file = @{name}.png@", *lines)


def link(name, source, output):
    return f"float inputs:{name}.connect = <./{source}.outputs:{output}>"


def test_instanceable_prims_share_a_prototype_unless_their_materials_differ(read):
    source = 'class Xform "Rock" {\n' + prim("Mesh", "m", QUADS) + "}\n"
    meta = "instanceable = true\nreferences = </Rock>"
    mesh = read(
        source,
        surface("red", "color3f inputs:diffuseColor = (1, 0, 0)"),
        prim("Xform", "a", meta=meta),
        prim("Xform", "b", moved(5, 0, 0), meta=meta),
        prim("Xform", "c", "rel material:binding = </red>", meta=meta),
    )
    groups = [(g.copies, [*material_table(g.mesh)]) for g in outer_groups(mesh)]
    assert groups == [(2, []), (1, ["red"])]
    assert part_sizes(mesh) == dict.fromkeys("abc", (0, 1))
    assert extent(mesh)[1].tolist() == [7, 1, 0]


def test_subsets_sides_and_display_colours_that_a_material_hides(read):
    subset = prim("GeomSubset", "s", "int[] indices = [1]\nrel material:binding = </paint>")
    bound = "rel material:binding = </grey>"
    red = primvar("color3f", "displayColor", [(1, 0, 0)], "constant")
    reader = node("c", "UsdPrimvarReader_float3", 'string inputs:varname = "displayColor"')
    mesh = read(
        surface("grey", f"color3f inputs:diffuseColor = ({HALF}, {HALF}, {HALF})"),
        surface("paint", link("diffuseColor", "c", "result"), reader),
        prim("Mesh", "a", QUADS, bound, red, subset),
        prim("Mesh", "b", QUADS, bound, red, "uniform bool doubleSided = true"),
    )
    assert values(mesh, "material") == ["grey", "paint", "grey_2", "grey_2"]
    assert values(mesh, "color")[::4] == [[1, 1, 1], [1, 0, 0], [1, 1, 1], [1, 1, 1]]
    assert material_table(mesh) == {
        "grey": Material((0.5, 0.5, 0.5), double_sided=False),
        "paint": Material((1, 1, 1), double_sided=False),
        "grey_2": Material((0.5, 0.5, 0.5)),
    }


def test_images_are_repacked_where_gltf_needs_that(read, tmp_path):
    images = {"base": [(9, 8, 7)] * 2, "cut": [0, 255], "rough": [(10, 0, 0), (20, 0, 0)]}
    for name, texels in (images | {"metal": [100], "bump": [(128, 55, 255)]}).items():
        (tmp_path / f"{name}.png").write_bytes(png(*texels))
    turn = "float inputs:rotation = 90\nfloat2 inputs:scale = (2, 3)"
    material = surface(
        "m",
        *(link("diffuseColor", "base", "rgb"), link("opacity", "cut", "r"), texture("base")),
        *(texture("cut"), "float inputs:opacityThreshold = 0.25"),
        *(link("roughness", "rough", "r"), texture("rough", "float4 inputs:scale = (.5,1,1,1)")),
        link("metallic", "metal", "r"),
        texture("metal", "float4 inputs:scale = (-1,1,1,1)\nfloat4 inputs:bias = (1,0,0,0)"),
        link("normal", "bump", "rgb"),
        texture(
            "bump",
            "float4 inputs:scale = (2,-2,2,1)\nfloat4 inputs:bias = (-1,1,-1,0)",
            link("st", "t", "result"),
        ),
        node("t", "UsdTransform2d", turn, "float2 inputs:translation = (4, 5)"),
        *(link("emissiveColor", "gone", "rgb"), texture("gone"), "float inputs:clearcoat = 1"),
    )
    bound = prim("Mesh", "q", QUADS, ST, "rel material:binding = </m>")
    mesh = read(material, bound, warns=["gone.png", "clearcoat"])
    for file in tmp_path.glob("*.png"):
        file.unlink()
    found = material_table(mesh)["m"]

    def pixels(texture):
        return read_pixels(texture.image, image_table(mesh))[0][0]

    assert pixels(found.base_color_map).tolist() == [[9, 8, 7, 0], [9, 8, 7, 255]]
    assert pixels(found.metallic_roughness_map)[:, 1:3].tolist() == [[10, 155], [20, 155]]
    assert pixels(found.normal_map)[:, :3].tolist() == [[128, 200, 255]]
    assert (found.roughness, found.metallic, found.emissive) == (0.5, 1, (0, 0, 0))
    assert (found.alpha_mode, found.alpha_cutoff) == ("mask", 0.25)
    assert np.allclose(found.normal_map.uv_matrix(), [[0, -3, 4], [2, 0, 5]])


def test_other_shaders_leave_the_name(read):
    material = surface("m").replace("UsdPreviewSurface", "ND_standard_surface")
    bound = prim("Mesh", "q", QUADS, "rel material:binding = </m>")
    mesh = read(material, bound, warns=["ND_standard_surface", "only its name"])
    assert (values(mesh, "material"), material_table(mesh)) == (["m", "m"], {})


PICTURE = png((1, 2, 3, 4), (5, 6, 7, 8))
LAID = Texture("wood.png", 1, (0.25, 0.5), 0.5, (2.0, 3.0), ("clamp", "mirror"))
WOOD = Material(
    *((0.5, 0.25, 1.0), 0.25, 0.75, LAID, Texture("wood.png"), LAID, 0.5, Texture("wood.png")),
    *(0.25, (1.0, 0.5, 0.0), 3.0, LAID, 0.5, "mask", 0.25, False),
)


def sample_model():
    """Parts, a locator, every map, and nested copies with colours, one of them sheared."""
    body = box().with_attribute("part", "face", ["Mesh"] * 3 + ["lid é"] * 3)
    body = body.with_attribute("uv_1", "corner", body.attribute("uv").values * 2)
    body = body.with_attribute("wear level", "face", np.arange(6))
    painted = box().with_attribute("color", "point", (box().positions + 0.5) / 2)
    body = with_records(
        assign_material(body, True, "old wood", WOOD), image_attributes("wood.png", PICTURE)
    )
    row = np.tile(np.eye(3, 4), (3, 1, 1))
    row[:, 0, 3], row[2, 0, 1] = (2, 4, 6), 0.5
    pair = from_groups([InstanceGroup(painted, row[:2] * 0.25)])
    copies = from_groups([InstanceGroup(pair, row)]).with_attribute("part", "instance", "lid é")
    copies = copies.with_attribute("color", "instance", np.eye(3) / 2)
    table = {
        "Mesh": Part(data='{"a": [1, 2], "b": {"c": "d"}}').with_matrix(row[0]),
        "lid é": Part("Mesh", data='{"x y": 1.5}').with_matrix(
            [[0, -2, 0, 1], [2, 0, 0, 2], [0, 0, 2, 3]]
        ),
        "Points": Part("lid é", data="[null]", locator=True).with_matrix(row[1]),
    }
    model = with_part_table(from_groups([InstanceGroup(body), InstanceGroup(copies)]), table)
    return with_credits(model, Credits("© Ann", '{"licence": "CC0"}'))


@pytest.mark.parametrize(
    ("suffix", "up"), [("usda", "y"), ("usdc", "z"), ("usdz", "y"), ("USD", "y")]
)
def test_our_own_files_read_back(tmp_path, suffix, up):
    model = sample_model()
    with collect_warnings() as warnings:
        files = write_mesh(model, path := tmp_path / f"a [1].{suffix}", up=up)
        back = read_mesh(path, up=up)
    assert not warnings
    assert set(referenced_files(path)) == set(files[1:])
    assert (part_sizes(back), credits_of(back)) == (part_sizes(model), credits_of(model))
    assert part_tree(back).keys() == part_tree(model).keys()
    for name, part in part_tree(model).items():
        assert np.allclose(part_tree(back)[name].frame, part.frame)
        assert part_tree(back)[name]._replace(frame=()) == part._replace(frame=())
    assert (instance_count(back), len(plain_meshes(back))) == (6, 2)
    assert values(back, "material") == values(model, "material")
    for name in ("uv", "uv_1", "color", "wear level"):
        ours, theirs = (mesh.attribute(name) for mesh in (model, back))
        if ours.domain == "point":
            ours, theirs = ours.take(model.corner_points), theirs.take(back.corner_points)
        assert np.allclose(ours.values, theirs.values, atol=1e-6), name
    corners = [mesh.positions[mesh.corner_points] for mesh in (model, back)]
    assert np.allclose(*corners, atol=1e-5)
    found = material_table(back)["old wood"]
    assert found._replace(**dict.fromkeys(MAPS)) == WOOD._replace(**dict.fromkeys(MAPS))
    for ours, theirs in zip(WOOD.textures(), found.textures(), strict=True):
        assert image_bytes(theirs.image, image_table(back)) == PICTURE
        assert (theirs.uv_set, theirs.wrap) == (ours.uv_set, ours.wrap)
        assert np.allclose(theirs.uv_matrix(), ours.uv_matrix(), atol=1e-5)


def test_our_own_curves_and_points_read_back(tmp_path):
    mesh = Mesh.from_faces(np.arange(18).reshape(6, 3), []).with_curves([[0, 1], [2, 3, 4, 2]])
    write_mesh(mesh.with_attribute("id", "curve", [4, 5]), tmp_path / "a.usdc")
    back = read_mesh(tmp_path / "a.usdc")
    assert (back.curves(), back.positions.tolist()) == (mesh.curves(), mesh.positions.tolist())
    assert {name: values(back, name) for name in back.attributes} == {"id": [4, 5]}


def test_layers_are_composed_listed_and_read_afresh(read, tmp_path):
    (tmp_path / "parts").mkdir()
    sizes = '"small" {\ndouble size = 1\n}\n"large" (payload = @../more.usda@</c>) {\n}'
    cube = prim("Cube", "c", f'variantSet "v" = {{\n{sizes}\n}}', meta='variantSets = "v"')
    (tmp_path / "parts/cube.usda").write_text(layer(cube))
    (tmp_path / "under.usda").write_text(layer(surface("m", texture("gone"))))
    meta = 'references = @Parts\\cube.usda@</c>\nvariants = {\nstring v = "large"\n}'
    for size in (4, 6):
        (tmp_path / "more.usda").write_text(layer(prim("Cube", "c", f"double size = {size}")))
        top = "metersPerUnit = 1\nsubLayers = [@under.usda@, @a.usda@]"
        mesh = read(prim("", "x", meta=meta), meta=top, warns=["cycle"])
        assert extent(mesh)[1].tolist() == [size / 2] * 3
    names = {path.name for path in referenced_files(tmp_path / "a.usda")}
    assert names == {"cube.usda", "under.usda", "more.usda", "gone.png"}


def test_layers_within_a_package_and_in_a_mirror(read, tmp_path):
    def package(members):
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as file:
            for name, data in members.items():
                file.writestr(name, data)
        return stream.getvalue()

    material = surface("m", link("diffuseColor", "wood", "rgb"), texture("wood"))
    material = material.replace("</m/", "</q/m/").replace("@wood", "@../wood")
    quads = layer(prim("Mesh", "q", QUADS, ST, "rel material:binding = </q/m>", material))
    top = layer(prim("", "q", meta="references = @./sub/q.usda@</q>"))
    inner = package({"top.usda": top, "sub/q.usda": quads, "wood.png": PICTURE})
    outer = package({"top.usda": top.replace("./sub/q.usda", "in.usdz"), "in.usdz": inner})
    with mirroring(tmp_path):
        (copy := mirrored(tmp_path / "far/b.usdz")).parent.mkdir(parents=True)
        copy.write_bytes(outer)
        mesh = read(prim("", "x", meta=f"references = @{tmp_path.as_posix()}/far/b.usdz@</q>"))
    assert image_bytes(material_table(mesh)["m"].image, image_table(mesh)) == PICTURE


def test_only_local_files_are_opened(read, tmp_path):
    (tmp_path / "b.usda").write_text(layer(prim("Cube", "c")))
    (tmp_path / "bad.usda").write_text("#usda 1.0\ndef {")
    # With its second slash, this is a network path on Windows and the file itself elsewhere.
    network = f"/{tmp_path.as_posix()}/b.usda"
    names = [network, f"file://{tmp_path.as_posix()}/b.usda", "gone.usda", "bad.usda", '`"b.usda"`']
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe.usda")
        names.append("pipe.usda")
    prims = [prim("", f"x{i}", meta=f"references = @{n}@</c>") for i, n in enumerate(names)]
    clips = f"clips = {{\ndictionary default = {{\nasset[] assetPaths = [@{network}@]\n}}\n}}"
    warns = [*(f"left out the layer {name!r}" for name in names), "value clips"]
    assert read(*prims, prim("Mesh", "m", QUADS, meta=clips), warns=warns).face_count == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (prim("Mesh", "m", QUADS.replace("[4, 4]", "[4, 5]")), "/m: faceVertexCounts adds up to 9"),
        (prim("Mesh", "m", QUADS.replace("[4, 4]", "[9, -1]")), "below 0"),
        (prim("Mesh", "m", QUADS.replace("5,4]", "6,4]")), "has the index 6"),
        (prim("Mesh", "m", QUADS.replace("(2,1,0)", "(nan,1,0)")), "not finite"),
        (prim("Mesh", "m", QUADS, ST, "int[] primvars:st:indices = [-1]"), "st:indices"),
        (prim("Mesh", "m", QUADS, moved("inf", 0, 0)), "transform is not finite"),
        (prim("Mesh", "m", QUADS)[:-30], "damaged or cut off"),
        (curves("bezier", "nonperiodic", [(0, 0, 0)] * 5), "wrong number of points"),
        (prim("PointInstancer", "i", "int[] protoIndices = [0]"), "protoIndices has the index 0"),
        (
            prim(
                "PointInstancer",
                "i",
                "rel prototypes = </i>\nint[] protoIndices = [0]\npoint3f[] positions = [(0,0,0)]",
            ),
            "an instance of itself",
        ),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_an_inconsistent_stage_is_refused(read, capfd, text, message):
    with pytest.raises(MeshloomError, match=rf"a\.usda: .*{message}"):
        read(text)
    assert capfd.readouterr() == ("", "")


def test_the_size_limit_holds(read, monkeypatch):
    monkeypatch.setenv("MESHLOOM_MAX_ELEMENTS", "10")
    with pytest.raises(MeshloomError, match=r"a\.usda: .*over the limit of 10"):
        read(prim("Mesh", "a", QUADS), prim("Mesh", "b", QUADS))


@pytest.mark.parametrize("suffix", ["usda", "usdc", "usdz"])
def test_damaged_files_give_a_mesh_or_a_clean_error(tmp_path, capfd, suffix):
    write_mesh(sample_model(), path := tmp_path / f"a.{suffix}")
    data, chance = path.read_bytes(), random.Random(1)
    for length in (5, len(data) // 2, len(data) - 9):
        path.write_bytes(data[:length])
        with pytest.raises(MeshloomError, match=rf"a\.{suffix}: "):
            read_mesh(path)
    for _ in range(12):
        damaged = bytearray(data)
        damaged[chance.randrange(len(data))] = chance.randrange(256)
        path.write_bytes(damaged)
        with suppress(MeshloomError), collect_warnings():
            read_mesh(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("script", "message"), [("pass", "crashed"), ("import time; time.sleep(60)", "not read it in")]
)
def test_a_crash_or_a_hang_of_the_library_is_an_error(read, monkeypatch, script, message):
    monkeypatch.setattr(usd_read, "_START", script)
    monkeypatch.setenv("MESHLOOM_USD_SECONDS", "60" if script == "pass" else "0")
    with pytest.raises(MeshloomError, match=rf"a\.usda: .*{message}"):
        read()


def test_without_the_extra_the_install_line_is_given(read, monkeypatch, tmp_path):
    monkeypatch.setattr(usd_read, "find_spec", lambda _: None)
    with pytest.raises(MeshloomError, match=r'reading USD needs .* pip install "\.\[usd\]"'):
        read()
    assert referenced_files(tmp_path / "a.usda") == []
