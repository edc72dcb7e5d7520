"""XML in which users' text stays text."""

import re
from xml.etree.ElementTree import Element, SubElement, tostring

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def writable(text: str) -> str:
    """Without the control characters that XML has no way to hold."""
    return _UNWRITABLE.sub("", text)


def xml_text(root: Element) -> str:
    return writable(tostring(root, encoding="unicode"))


def add_texts(parent: Element, **texts: object) -> Element:
    """Give an element a child for each keyword, and return it.

    >>> xml_text(add_texts(Element("a"), b="<"))
    '<a><b>&lt;</b></a>'
    """
    for tag, text in texts.items():
        SubElement(parent, tag).text = str(text)
    return parent
