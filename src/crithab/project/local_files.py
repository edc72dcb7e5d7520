"""A source is a local file. GDAL would follow some files to a server, and a run could then not be repeated."""

import html
import re
from pathlib import Path

_ADDRESS = re.compile(r"://|^/vsi|^(?:PG|MYSQL|WFS|WMS|WMTS|OAPIF|OGCAPI|ES|EEDAI?|CARTO|DAAS|STACIT):", re.IGNORECASE)
_VIRTUAL = re.compile(r"<(?:VRTDataset|OGRVRTDataSource)", re.IGNORECASE)
_POINTER = re.compile(r"<(?:SourceFilename|SourceDataset|SrcDataSource)\b[^>]*>(.*?)</", re.IGNORECASE | re.DOTALL)
_SERVICE = re.compile(
    r"<(?:GDAL_WMS|GDAL_WMTS|WCS_GDAL|OGRWFSDataSource|GDALTileIndexDataset|MRF_META|TileMap|(?:\w+:)?\w*Capabilities)\b"
    r'|"gdal_streamed_alg"|"stac_version"'
)
_ADVICE = "Download the data, so that the run can be repeated, and give that file's path."


def require_local_name(name: str) -> None:
    if _ADDRESS.search(name):
        raise ValueError(f"{name} is not a local file. {_ADVICE}")


def require_local_content(path: Path, seen: frozenset[Path] = frozenset()) -> None:
    """Refuse a description of a service, or a VRT that leads to one, however indirectly."""
    if path in seen or not path.is_file():
        return
    try:
        with path.open("rb") as file:
            head = file.read(32_768).decode(errors="replace")
    except OSError as error:
        raise ValueError(f"{path} can't be read ({error.strerror}). Close any program that has it open.") from None
    if head.lstrip("\ufeff \t\r\n").startswith(("<", "{")) and _SERVICE.search(head):
        raise ValueError(f"{path.name} describes data that are kept elsewhere, and is not a local file. {_ADVICE}")
    for name in pointers_in(path):
        if _ADDRESS.search(name) or "/vsi" in name or "<" in name:
            raise ValueError(f"{path.name} points to {name}, which is not a local file. {_ADVICE}")
        for target in (path.parent / name, Path(name)):
            require_local_content(target.resolve(), seen | {path})


def pointers_in(path: Path) -> list[str]:
    """The datasets that a file names, if it is a VRT."""
    with path.open("rb") as file:
        if not _VIRTUAL.search(file.read(1024).decode(errors="replace")):
            return []
    pointers = _POINTER.findall(path.read_text("utf-8", "replace"))
    return [html.unescape(own).strip().removeprefix("<![CDATA[").removesuffix("]]>") for own in dict.fromkeys(pointers)]
