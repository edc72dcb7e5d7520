"""Adding a result's layers to the open project, in the groups that its own QGIS project has."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

_MARK = "crithab/results"


def load_results(file: Path, project: Any) -> None:
    """Add the layers of a result's QGIS project, in place of any that an earlier run loaded from the same files."""
    theirs, tree = ElementTree.parse(file).getroot(), project.layerTreeRoot()
    declared = {layer.findtext("id"): layer for layer in theirs.iter("maplayer")}
    key = str(file.with_name(file.stem.partition("-")[0]))
    for earlier in [own for own in tree.findGroups() if own.customProperty(_MARK) == key]:
        loaded = [node.layer() for node in earlier.findLayers() if node.layer()]
        project.removeMapLayers(
            [layer.id() for layer in loaded if layer.customProperty(_MARK) and not layer.isModified()]
        )
        if not earlier.findLayers():
            tree.removeChildNode(earlier)
    top = tree.insertGroup(0, theirs.findtext("title"))
    top.setCustomProperty(_MARK, key)
    for listed in theirs.findall("layer-tree-group/layer-tree-group"):
        group = top.addGroup(listed.attrib["name"])
        for node in listed:
            layer = _styled(declared[node.attrib["id"]], file.parent)
            project.addMapLayer(layer, False)
            _as_listed(group.addLayer(layer), node)
        if listed.get("mutually-exclusive"):
            group.setIsMutuallyExclusive(True)
        _as_listed(group, listed)
    _expand(top, True)


def _styled(declared: ElementTree.Element, folder: Path) -> Any:
    source, name = f"{folder.as_posix()}/{declared.findtext('datasource', '')[2:]}", declared.findtext("layername")
    layer = (QgsRasterLayer if declared.get("type") == "raster" else QgsVectorLayer)(source, name)
    style = ElementTree.Element("qgis", labelsEnabled=declared.get("labelsEnabled", "0"))
    style.extend(own for own in declared if own.tag in ("renderer-v2", "labeling", "aliases", "pipe"))
    document = QDomDocument()
    document.setContent(ElementTree.tostring(style, encoding="unicode"))
    layer.importNamedStyle(document)
    layer.setCustomProperty(_MARK, True)
    return layer


def _as_listed(node: Any, listed: ElementTree.Element) -> None:
    node.setItemVisibilityChecked(listed.get("checked") == "Qt::Checked")
    _expand(node, listed.get("expanded") == "1")


def _expand(node: Any, is_expanded: bool) -> None:
    """It is set both ways, since the Layers panel only notices a change."""
    node.setExpanded(not is_expanded)
    node.setExpanded(is_expanded)
