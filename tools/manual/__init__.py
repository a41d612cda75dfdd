"""What the manual adds to Sphinx: pages that run, the API's pages, links from names, and formulas that work offline."""

import os
import sys
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from awehps.files import write_atomic
from awehps.report.render import _formula
from tools import code_blocks
from tools.manual import api, examples, links

#: Sphinx puts the first page where its source lies. This one, at the top of the folder, leads there.
FRONT_DOOR = """<!doctype html>
<meta http-equiv="refresh" content="0; url=html/docs/index.html">
<a href="html/docs/index.html">The awehps manual</a>
"""
QUIET_KERNEL = "c.IPKernelApp.log_level = 'CRITICAL'"


def prepare(app: Sphinx) -> None:
    """Write the generated files, and give the pages' kernels the command, the examples and folders of their own."""
    folder = Path(app.outdir).parent
    api.write_pages(Path(app.srcdir))
    examples.write_files(folder / "examples")
    write_atomic(folder / "index.html", FRONT_DOOR)
    os.environ[code_blocks.EXAMPLES] = str(folder / "examples")
    os.environ["AWEHPS_CACHE"] = str(Path(app.doctreedir) / "cache")
    os.environ["IPYTHONDIR"] = str(Path(app.doctreedir) / "ipython")
    write_atomic(Path(os.environ["IPYTHONDIR"]) / "profile_default/ipython_kernel_config.py", QUIET_KERNEL)
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


def draw_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    """Draw a formula as the reports do, which needs no script and no font."""
    inline = isinstance(node, nodes.math)
    drawn = _formula(node.astext(), inline)
    if "<svg" not in drawn:
        raise ValueError(f"this formula cannot be drawn: {node.astext()}")
    tag = "span" if inline else "div"
    writer.body.append(f'<{tag} class="formula">{drawn}</{tag}>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("outlines", (draw_formula, None), (draw_formula, None))
    app.connect("builder-inited", prepare)
    app.connect("autodoc-process-signature", api.without_keys)
    app.connect("missing-reference", links.resolve_by_name)
    app.connect("doctree-resolved", links.link_names)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
