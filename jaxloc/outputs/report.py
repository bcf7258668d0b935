"""Builds the report from a result alone, as one HTML file with no scripts or external files."""

import io
from xml.etree import ElementTree

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from jaxloc.outputs.blocks import DETAILS
from jaxloc.outputs.sections import collect_blocks
from jaxloc.outputs.style import render
from jaxloc.results.findings import Findings

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("jaxloc.outputs"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render_report(found: Findings) -> str:
    return _TEMPLATES.get_template("report.html").render(
        found=found,
        blocks=collect_blocks(found),
        svg=lambda picture: _inline_svg(picture.draw(found)),
    )


def render_for_notebook(found: Findings) -> str:
    """Return what the terminal prints with --details, as HTML for a notebook."""
    blocks = [block for block in collect_blocks(found) if block.view <= DETAILS]
    shown = _TEMPLATES.get_template("blocks.html").render(blocks=blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{shown}</div>'


def _inline_svg(figure: Figure) -> Markup:
    tips = {}
    for index, artist in enumerate(figure.findobj(lambda artist: artist.get_gid() == "hover")):
        artist.set_gid(f"hover{index}")
        tips[f"hover{index}"] = artist.get_label()
    root = ElementTree.parse(io.BytesIO(render(figure, "svg"))).getroot()
    for element in list(root.iter()):
        # HTML knows SVG's elements without their namespaces.
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        if element.tag != "g":
            continue
        group_id = element.attrib.pop("id", "")
        if tip := tips.get(group_id):
            element.set("class", "hover")
            ElementTree.SubElement(element, "title").text = str(tip)
    del root.attrib["width"], root.attrib["height"]
    return Markup(ElementTree.tostring(root, "unicode"))
