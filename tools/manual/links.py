"""Make each study key and public name on a page a link to its entry, so that no page need repeat a default."""

import re
from collections import defaultdict
from functools import cache

from docutils import nodes
from sphinx.addnodes import desc_signature, pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from awehps.study.keys import Study
from tools.manual import api

KEYS_PAGE = "docs/keys"
#: A name, and what may follow it in running text: a call's arguments, or a key's value.
_NAME = re.compile(r"([\w.]+)(\(.*|[:=].*)?")


@cache
def _python_names() -> dict[str, str]:
    """By each ending of a public name that has one meaning, such as ``dispatch.Site`` and ``Site``: its home."""
    meanings = defaultdict(set)
    for dotted, home in api.homes().items():
        parts = dotted.split(".")
        for first in range(len(parts)):
            meanings[".".join(parts[first:])].add(home)
    return {ending: homes.pop() for ending, homes in meanings.items() if len(homes) == 1}


def _link(app: Sphinx, page: str, target_page: str, anchor: str, text: nodes.Node) -> nodes.reference:
    address = app.builder.get_relative_uri(page, target_page)
    return nodes.reference("", "", text, internal=True, refuri=f"{address}#{anchor}")


def _api_link(app: Sphinx, page: str, name: str, text: nodes.Node) -> nodes.reference:
    home = _python_names()[name]
    return _link(app, page, f"{api.FOLDER}/{home.rpartition('.')[0]}", home, text)


def _is_plain_word(text: str) -> bool:
    """Whether it could as well be a chapter, a column or a key's value, as ``verdict`` could."""
    return text.isalpha() and text.islower() and f"awehps.{text}" not in api.homes()


def link_names(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Link the names in a page's inline code. On the page of keys, the bold ones are the targets."""
    keys = set(Study.dotted_keys())
    for code in list(tree.findall(nodes.literal)):
        match = _NAME.fullmatch(code.astext())
        if not match or isinstance(code.parent, nodes.reference | nodes.title | desc_signature):
            continue
        name = match[1]
        if page == KEYS_PAGE and isinstance(code.parent, nodes.strong):
            if name in keys and name not in tree.ids:
                code["ids"].append(name)
        elif name in keys and ("." in name or (match[2] or "").startswith(":")):
            code.replace_self(_link(app, page, KEYS_PAGE, name, code.deepcopy()))
        elif name in _python_names() and not _is_plain_word(code.astext()) and not page.startswith(api.FOLDER):
            code.replace_self(_api_link(app, page, name, code.deepcopy()))


def resolve_by_name(app: Sphinx, _: BuildEnvironment, node: pending_xref, text: nodes.Node) -> nodes.reference | None:
    """Resolve a docstring's reference to a name that is described under another module."""
    name = node["reftarget"]
    if node["refdomain"] == "py" and name in _python_names():
        return _api_link(app, node["refdoc"], name, text)
    return None
