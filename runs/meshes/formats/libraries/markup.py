"""XML that holds a few long arrays, as the formats of VTK and XDMF do."""

from xml.etree import ElementTree

from energy.errors import InputError

_MAX_TAGS = 100_000


def element_tree(text: bytes, encoding: str = "utf-8") -> ElementTree.Element:
    """The root of a document, which is decoded as given, whatever it declares."""
    if b"<!ENTITY" in text or text.count(b"<") > _MAX_TAGS:
        raise InputError("The XML has entities or more tags than any mesh needs; export it again.")
    try:
        return ElementTree.fromstring(text.lstrip(), ElementTree.XMLParser(encoding=encoding))
    except ElementTree.ParseError as error:
        raise InputError(
            f"The XML is damaged or cut short ({error}); copy or export the file again."
        ) from None
