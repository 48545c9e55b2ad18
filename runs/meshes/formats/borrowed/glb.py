"""Binary glTF (.glb), whose unit is the metre."""

import io
import json
import struct
from typing import Any, BinaryIO

from energy.errors import InputError
from runs.meshes.files import check_unpacked
from runs.meshes.formats.borrowed import scenes
from runs.meshes.formats.libraries.failures import reading
from runs.meshes.polygons import Polygons, check_size
from runs.meshes.source import CUT_SHORT, shown

_HEADER = struct.Struct("<4sIII4s")
_TRIANGLES, _FAN = 4, 6
_LOOKS = ("material", "texture", "light")  # extensions with these words leave the shape alone


def parse(stream: BinaryIO) -> Polygons:
    from trimesh.exchange.gltf import load_glb

    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    magic, version, length, text, _ = _HEADER.unpack(stream.read(20).ljust(20))
    if magic != b"glTF" or version != 2:
        raise InputError("The file does not start as binary glTF 2 does; export it as .glb again.")
    if length > size or text > size:
        raise InputError(f"The file is not as long as its header claims: {CUT_SHORT}.")
    with reading("glTF"):
        layout = json.loads(stream.read(text))
        _check_storage(layout)
        _check_meshes(layout)
        plain = _without_names(layout, stream.read())
        return scenes.polygons(load_glb(plain, skip_materials=True), "meter")


def _without_names(layout: dict[str, Any], chunks: bytes) -> BinaryIO:
    """The file with no names or cameras on its nodes.

    trimesh may take a node named "world" for the root, and drops whatever hangs from a camera.
    """
    for node in layout.get("nodes", []):
        node.pop("name", None)
        node.pop("camera", None)
    text = json.dumps(layout).encode()
    length = _HEADER.size + len(text) + len(chunks)
    return io.BytesIO(_HEADER.pack(b"glTF", 2, length, len(text), b"JSON") + text + chunks)


def _check_storage(layout: dict[str, Any]) -> None:
    needed = [*layout.get("extensionsRequired", [])]
    needed += [name for name in layout.get("extensionsUsed", []) if "instancing" in name]
    for name in needed:
        if not any(word in name for word in _LOOKS):
            raise InputError(
                f"The extension {shown(name)} is not read; export the mesh without compression "
                "or instancing."
            )
    for buffer in layout.get("buffers", []):
        if not buffer.get("uri", "data:").startswith("data:"):
            raise InputError(
                f"The file points to {shown(buffer['uri'])}; export it with its data embedded."
            )
    # trimesh copies every view and lays out every array, whether or not a mesh uses it.
    check_unpacked(sum(abs(view["byteLength"]) for view in layout.get("bufferViews", [])))
    widths = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
    arrays = layout.get("accessors", [])
    check_unpacked(sum(4 * abs(array["count"]) * widths.get(array["type"], 16) for array in arrays))
    scenes.check_placings(len(layout.get("nodes", [])))


def _check_meshes(layout: dict[str, Any]) -> None:
    meshes, vertices, faces = layout.get("meshes", []), 0, 0
    if any(
        "skin" in item or any(item.get("weights", ())) for item in layout.get("nodes", []) + meshes
    ):
        raise InputError(
            "The mesh is posed by a skin or by morph targets, which are not read; apply them "
            "before you export it."
        )
    for primitive in (primitive for mesh in meshes for primitive in mesh["primitives"]):
        positions = layout["accessors"][primitive["attributes"]["POSITION"]]
        corners = layout["accessors"][primitive["indices"]] if "indices" in primitive else positions
        mode = primitive.get("mode", _TRIANGLES)
        vertices += positions["count"]
        faces += corners["count"] // (3 if mode == _TRIANGLES else 1)
        check_size(vertices, faces)
        plain = all("bufferView" in a and "sparse" not in a for a in (positions, corners))
        if mode == _FAN or not plain or positions.get("normalized"):
            raise InputError(
                "The mesh has triangle fans, or sparse or packed arrays, which are not read; "
                "export it as plain triangles."
            )
