"""The report: one HTML file, with no script and nothing to fetch, made from a document alone."""

import io
import re
from pathlib import PureWindowsPath
from xml.etree import ElementTree

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from jaxloc.outputs import figures, findings, views, words
from jaxloc.outputs.style import render
from jaxloc.outputs.words import Document

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("jaxloc.outputs"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"findings": findings, "views": views, "words": words}
# A reader needs the file's name, not the analyst's folders. This path takes both kinds of slash.
_TEMPLATES.filters["file_name"] = lambda path: PureWindowsPath(path).name.removeprefix("the ")


def report_html(document: Document) -> str:
    drawn = {
        name: _inline_svg(draw(document)) for name, draw in figures.available(document).items()
    }
    warnings = document["warnings"]
    for source in document["inputs"].values():
        name = PureWindowsPath(source["name"]).name
        warnings = [warning.replace(source["name"], name) for warning in warnings]
    # A warning may quote a cell, and one call's time or place has no business here.
    warnings = [re.sub(r", column (['\"]).*?\1: (['\"]).*?\2(?=[,)])", "", w) for w in warnings]
    return _TEMPLATES.get_template("report.html").render(
        d=document, figures=drawn, warnings=warnings
    )


def summary_html(document: Document) -> str:
    """The answer and its main tables, for a notebook."""
    return _TEMPLATES.get_template("summary.html").render(d=document)


def _inline_svg(figure: Figure) -> Markup:
    notes = {}
    for index, artist in enumerate(figure.findobj(lambda artist: artist.get_gid() == "hover")):
        artist.set_gid(f"hover{index}")
        notes[f"hover{index}"] = artist.get_label()
    root = ElementTree.parse(io.BytesIO(render(figure, "svg"))).getroot()
    for element in list(root.iter()):
        # HTML knows SVG's elements without their namespaces.
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        if element.tag == "g" and (note := notes.get(element.attrib.pop("id", ""))):
            element.set("class", "hover")
            ElementTree.SubElement(element, "title").text = str(note)
    del root.attrib["width"], root.attrib["height"]
    return Markup(ElementTree.tostring(root, "unicode"))
