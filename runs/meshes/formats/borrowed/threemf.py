"""The 3D Manufacturing Format (.3mf): a zip archive of XML models, which state their unit."""

import zipfile
from collections import Counter, defaultdict
from typing import IO, BinaryIO
from xml.parsers import expat

from energy.errors import InputError
from runs.meshes.files import check_unpacked
from runs.meshes.formats.borrowed import scenes
from runs.meshes.formats.libraries.failures import reading
from runs.meshes.polygons import Polygons, check_size

_Object = tuple[str, str]  # the model that it is in, and its id there
_BUILD = ("", "")


def parse(stream: BinaryIO) -> Polygons:
    from trimesh.exchange.threemf import load_3MF

    with reading("3MF"):
        survey = _Survey()
        with zipfile.ZipFile(stream) as archive:
            check_unpacked(sum(member.file_size for member in archive.infolist()))
            for name in archive.namelist():
                if name.lower().endswith(".model"):
                    with archive.open(name) as model:
                        survey.add(name, model)
        survey.check()
        stream.seek(0)
        return scenes.polygons(load_3MF(stream), survey.units.pop())


class _Survey:
    """The counts, units and nesting of the models, taken without keeping their elements."""

    def __init__(self) -> None:
        self.units: set[str] = set()
        self._tags: Counter[str] = Counter()
        self._parts: dict[_Object, list[_Object]] = defaultdict(list)
        self._defined: set[_Object] = set()
        self._model, self._within = "", _BUILD

    def add(self, name: str, model: IO[bytes]) -> None:
        self._model = name.strip("/").lower()
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._element
        parser.EntityDeclHandler = _refuse_entity
        parser.ParseFile(model)

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._tags[tag] += 1
        if tag in ("vertex", "triangle"):
            check_size(self._tags["vertex"], self._tags["triangle"])
        elif tag == "model":
            self.units.add(attributes.get("unit", "millimeter"))
        elif tag == "object":
            self._within = self._model, attributes["id"]
            self._defined.add(self._within)
        elif tag in ("item", "component"):
            paths = [value for key, value in attributes.items() if key.endswith(":path")]
            model = paths[0].strip("/").lower() if paths else self._model
            owner = _BUILD if tag == "item" else self._within
            self._parts[owner].append((model, attributes["objectid"]))

    def check(self) -> None:
        if not self._parts[_BUILD]:
            raise InputError("The archive has no model that builds anything; export it again.")
        if len(self.units) > 1:
            raise InputError("The archive's models differ in their units; export the cell alone.")
        waiting, placings = list(self._parts[_BUILD]), 0
        while waiting:
            if (placed := waiting.pop()) not in self._defined:
                raise InputError("The scene uses an object that it lacks; export the mesh again.")
            waiting += self._parts[placed]
            scenes.check_placings((placings := placings + 1) + len(waiting))


def _refuse_entity(*_: object) -> None:
    raise InputError("The XML has entities, which no mesh needs; export it again.")
