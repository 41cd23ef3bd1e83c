"""Settings of the manual's site. It loads nothing from the network: equations become MathML."""

import logging
from importlib import metadata

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

logging.disable(logging.INFO)  # PyTensor and ArviZ chatter as they are imported

project = "skate_assess"
release = metadata.version("skate-assess")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "code"
autodoc_default_options = {"members": True, "imported-members": True}
autodoc_member_order = "alphabetical"
autodoc_typehints_format = "short"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_rtype = False
add_module_names = False
maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "skate_assess"
html_show_copyright = False
html_show_sourcelink = False
html_math_renderer = "mathml"
html_static_path = ["style"]
html_css_files = ["manual.css"]


def _inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="equation">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def _signature(_: Sphinx, kind: str, name: str, *rest: object) -> tuple[str, None] | None:
    """Users get these from functions, and never make one."""
    made_for_users = ("Stock", "Results", "ReportFiles")
    return ("", None) if kind == "class" and name.endswith(made_for_users) else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-signature", _signature)
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
