"""From a filled-in form to a project file, with a copy of each layer that is not simply a file."""

from __future__ import annotations

import itertools
import json
import re
import shutil
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from .parameters import ANY_SHAPE, VECTORS

_TABLES = (".csv", ".tsv", ".txt")
_HEADING = "# Saved by the crithab plugin for QGIS. To run it again: crithab {} {}\n"


class Draft:
    """The project file that one run of a form saves."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self._algorithm, self._parameters, self._context, self._feedback = algorithm, parameters, context, feedback
        self._path: Path | None = None

    def save(self, entries: list[dict[str, Any]], base: Path | None, folder: Path) -> Path:
        """Write the file under a name that is not yet taken, and return its path.

        It goes in the results `folder` or, if it adds to a `base` project, beside that, so that relative paths hold.
        """
        if base and not entries:
            return base
        home, stem = (base.parent, f"{base.stem}-{self._algorithm.name()}") if base else (folder, "project")
        names = (home / f"{stem}{f'-{number}' * (number > 1)}.toml" for number in itertools.count(1))
        path = next(own for own in names if not own.exists() and not _inputs_of(own).exists())
        try:
            home.mkdir(parents=True, exist_ok=True)
            self._path = path
            keys = self._keys(entries)
            text = _added_to(base, keys) if base else _toml({"name": "Unnamed", **keys})
            command = "estimate" if "estimate" in keys else "run"
            path.write_text(_HEADING.format(command, path.name) + text, encoding="utf-8")
        except BaseException as error:
            self.discard()
            if isinstance(error, OSError):
                raise QgsProcessingException(f"{path} can't be written ({error}). Choose another folder.") from error
            raise
        return path

    def discard(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)
            shutil.rmtree(_inputs_of(self._path), ignore_errors=True)

    def _keys(self, entries: list[dict[str, Any]]) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        labels: dict[str, str] = {}
        for entry in entries:
            if (value := self._value(entry)) is None:
                continue
            if entry["key"] in labels:
                raise QgsProcessingException(f'"{labels[entry["key"]]}" and "{entry["label"]}" do one job. Clear one.')
            labels[entry["key"]], table = entry["label"], keys
            *above, last = entry["key"].split(".")
            for name in above:
                table = table.setdefault(name, {})
            table[last] = {**table.get(last, {}), **value} if isinstance(value, dict) else value
        return keys

    def _value(self, entry: dict[str, Any]) -> Any:
        algorithm, kind, given = self._algorithm, entry["kind"], self._parameters.get(entry["name"])
        if given is None or str(given) in ("", "NULL"):
            return None
        found = self._parameters, entry["name"], self._context
        if kind in VECTORS:
            return self._vector(entry, given)
        if kind == "raster":
            layer = algorithm.parameterAsRasterLayer(*found)
            if layer.providerType() != "gdal" or not Path(layer.source()).exists():
                raise QgsProcessingException(f"{layer.name()} is not a file. Export it as a GeoTIFF, and use that.")
            stated = (
                {} if layer.dataProvider().crs().isValid() or not layer.crs().isValid() else {"crs": _crs_of(layer)}
            )
            return {"path": Path(layer.source()).resolve().as_posix(), **stated}
        if kind == "file":
            return Path(algorithm.parameterAsFile(*found)).resolve().as_posix()
        if kind == "boolean":
            value = algorithm.parameterAsBoolean(*found)
            return None if value == entry["default"] else value
        read = {"number": algorithm.parameterAsDouble, "integer": algorithm.parameterAsInt}
        return read.get(kind, algorithm.parameterAsString)(*found)

    def _vector(self, entry: dict[str, Any], given: Any) -> dict[str, str]:
        """The keys for a layer: its own file if that can be read as it stands, or else a copy of its features."""
        found = self._parameters, entry["name"], self._context
        layer = self._algorithm.parameterAsVectorLayer(*found)
        is_part = isinstance(given, QgsProcessingFeatureSourceDefinition) and (
            given.selectedFeaturesOnly or given.featureLimit >= 0 or getattr(given, "filterExpression", "")
        )
        if layer is not None and not is_part and (file := _as_file(layer)):
            return file
        source = self._algorithm.parameterAsSource(*found)
        if source is None or source.featureCount() == 0:
            raise QgsProcessingException(f'"{entry["label"]}" has no features. Check the layer, and any selection.')
        assert self._path
        has_shapes = QgsWkbTypes.displayString(source.wkbType()) != "NoGeometry"
        file_name = entry["name"].lower() + (".gpkg" if has_shapes else ".csv")
        self._export(source, _inputs_of(self._path) / file_name)
        return {"path": f"{_inputs_of(self._path).name}/{file_name}"}

    def _export(self, source: Any, path: Path) -> None:
        """Every feature, valid or not: the program repairs shapes itself, and says so."""
        path.parent.mkdir(exist_ok=True)
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
        options.layerOptions = ["FID=exported_row"] if path.suffix == ".gpkg" else []
        writer = QgsVectorFileWriter.create(
            str(path), source.fields(), source.wkbType(), source.sourceCrs(), self._context.transformContext(), options
        )
        for feature in source.getFeatures(QgsFeatureRequest(), ANY_SHAPE):
            if self._feedback.isCanceled() or not writer.addFeature(feature):
                break
        problem = writer.errorMessage()
        del writer  # which closes the file
        if problem:
            raise QgsProcessingException(f"{source.sourceName()} can't be copied to {path}: {problem}")


def _inputs_of(project: Path) -> Path:
    return project.with_name(f"{project.stem}-inputs")


def _crs_of(layer: Any) -> str:
    authority = layer.crs().authid()
    return authority if authority.startswith(("EPSG", "ESRI")) else layer.crs().toWkt()


def _as_file(layer: Any) -> dict[str, str] | None:
    """A layer that is a file just as it stands: with no filter, edit, join or coordinate system of QGIS's own."""
    provider = layer.dataProvider()
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    is_plain = not (layer.subsetString() or layer.isModified()) and layer.fields().count() == provider.fields().count()
    path = Path(parts.get("path") or "")
    if not is_plain or not path.is_file() or any(parts.get(key) for key in ("layerId", "geometryType", "vsiPrefix")):
        return None
    if layer.providerType() == "delimitedtext" and not layer.isSpatial() and path.suffix.lower() in _TABLES:
        return {"path": path.resolve().as_posix()}
    is_being_written = path.with_name(f"{path.name}-wal").exists() and path.with_name(f"{path.name}-wal").stat().st_size
    if layer.providerType() != "ogr" or (layer.isSpatial() and layer.crs() != provider.crs()) or is_being_written:
        return None
    name = parts.get("layerName") if path.suffix.lower() not in _TABLES else None
    return {"path": path.resolve().as_posix(), **({"layer": name} if name else {})}


def _toml(keys: dict[str, Any], above: str = "") -> str:
    """A file with no other keys is written as its path alone."""
    keys = {key: own["path"] if isinstance(own, dict) and list(own) == ["path"] else own for key, own in keys.items()}
    values = "".join(
        f"{key} = {json.dumps(own, ensure_ascii=False)}\n" for key, own in keys.items() if not isinstance(own, dict)
    )
    tables = "".join(_toml(own, f"{above}{key}.") for key, own in keys.items() if isinstance(own, dict))
    return (f"\n[{above[:-1]}]\n" if above and values else "") + values + tables


def _added_to(base: Path, keys: dict[str, Any]) -> str:
    """The text of a project file with some tables added. It must not have them already."""
    text = base.read_bytes().decode("utf-8-sig", "replace")
    for key, own in keys.items():
        if key in ("name", "species", "lake", "streams"):
            raise QgsProcessingException(
                f"{base.name} gives the {key}. Clear that in the form, or clear the project file."
            )
        if isinstance(own, dict) and re.search(rf"(?m)^\s*(\[\s*{key}\b|{key}\s*[=.])", text):
            raise QgsProcessingException(f"{base.name} has [{key}] already. Remove that table, or run the file itself.")
    return f"{text.rstrip()}\n{_toml(keys)}"
