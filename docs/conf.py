"""The settings with which `make docs` builds the site. Nothing in it needs a network."""

import argparse
import html
import re
from importlib.metadata import version as installed_version
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from docutils import nodes
from latex2mathml.converter import convert_to_element
from sphinx.util import logging

import emca
from emca.cli import _COMMANDS, _parser

project, release = "emca", installed_version("emca")
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["course/lab", "**/.ipynb_checkpoints"]
html_theme, html_title, html_show_copyright, html_show_sourcelink = "furo", "emca", False, False
html_static_path, html_css_files = ["_static"], ["site.css"]
html_math_renderer = "mathml"
html_show_search_summary = False  # a page opened from a folder may not fetch the others
html_search_scorer = str(Path(__file__).parent / "_static" / "scorer.js")
smartquotes_action = "D"  # quotes stay straight, so that values in docstrings can be copied
myst_enable_extensions, myst_heading_anchors = ["dollarmath", "html_image"], 4
myst_ref_domains = ["std"]
nb_execution_mode = "off"  # the notebooks are stored with their outputs
default_role = "code"
napoleon_use_ivar, napoleon_use_rtype = True, False
autodoc_typehints, autodoc_member_order = "none", "bysource"


_ARGUMENTS = {"mfrac": 2, "mroot": 2, "msub": 2, "msup": 2, "msubsup": 3}


def _faults(latex: str, math: Element) -> list[str]:
    """What the converter has passed over in silence."""
    bare = re.sub(r"\\[\\{}]", "", latex)
    faults = ["its braces do not match"] if bare.count("{") != bare.count("}") else []
    if "\\begin" in latex and math.find(".//mtable") is None:
        faults.append("its environment is unknown")
    for part in math.iter():
        if "\\" in (part.text or "") or part.text == "&":
            faults.append(f"{part.text} is left as raw LaTeX")
        if len(part) != _ARGUMENTS.get(part.tag, len(part)):
            faults.append("an argument is missing")
        if part.get("linebreak"):
            faults.append("browsers ignore its line break")
    return faults


def _pieces(math: Element) -> list[Element]:
    """An equation cut at each \\quad and \\qquad, where a narrow screen may start a new line."""
    pieces = [Element("math", display="block")]
    for part in math[0]:
        if part.tag == "mspace" and part.get("width") in ("1em", "2em"):
            pieces.append(Element("math", display="block"))
        else:
            pieces[-1].append(part)
    return pieces


def _markup(math: Element) -> str:
    return tostring(math, "unicode").replace("&amp;#", "&#")  # the converter's text has entities


def _mathml(translator, node):
    """Browsers set MathML themselves, so the site needs no script for mathematics."""
    is_block = isinstance(node, nodes.math_block)
    latex, *tags = re.split(r"\\tag\{(.*?)\}\s*$", node.astext())
    math = convert_to_element(latex, display="block" if is_block else "inline")
    for fault in _faults(latex, math):
        logging.getLogger(__name__).warning(f"cannot set {latex}: {fault}", location=node)
    if is_block:
        number = f"<span>({html.escape(tags[0])})</span>" if tags else ""
        pieces = "".join(map(_markup, _pieces(math)))
        translator.body.append(f'<div class="equation"><div>{pieces}</div>{number}</div>')
    else:
        translator.body.append(_markup(math))
    raise nodes.SkipNode


def _api() -> str:
    entries = (
        f".. autoclass:: emca.{name}\n   :members:"
        if name[0].isupper()
        else f".. autofunction:: emca.{name}"
        for name in sorted(emca.__all__, key=lambda name: (name[0].isupper(), name))
    )
    return "\n".join(f"```{{eval-rst}}\n{entry}\n```\n" for entry in entries)


def _commands() -> str:
    def help_of(name: str) -> str:
        actions = _parser(name)._actions
        (commands,) = (own for own in actions if isinstance(own, argparse._SubParsersAction))
        return commands.choices[name].format_help()

    return "\n".join(f"## emca {name}\n\n```text\n{help_of(name)}```\n" for name in _COMMANDS)


def _readme() -> str:
    text = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    text = re.sub(r"\]\((?=(python|models|scripts|generator)/)", "](../", text)
    return re.sub(r'(?<=[("])docs/', "", text)


def _lessons() -> str:
    return "```{toctree}\n:hidden:\n:glob:\n[0-9]*\n```\n"


def _add_generated(_, page, source):
    """What would not read well as Markdown in the repository."""
    if page == "index":
        source[0] = f"{_readme()}\n{source[0]}"
    if page == "api":
        source[0] = re.sub(f"`({'|'.join(emca.__all__)})`", r"{py:obj}`~emca.\1`", source[0])
    if generate := {"api": _api, "commands": _commands, "course/README": _lessons}.get(page):
        source[0] += f"\n{generate()}"


def setup(app):
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
    app.connect("source-read", _add_generated)
