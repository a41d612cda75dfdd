"""How Sphinx builds the manual. Its sources are the whole checkout, so that links work on GitHub and here alike."""

import logging
import sys
from pathlib import Path

import awehps

sys.path.insert(0, str(Path(__file__).parents[1]))
logging.basicConfig(level=logging.WARNING)  # or the theme's colours, once imported, turn on every library's messages

project = "awehps"
release = awehps.__version__
root_doc = "docs/index"
include_patterns = ["docs/**", "data/README.md", "notebooks/00_start.ipynb"]
exclude_patterns = [".*", "manual", "reports", "tests"]
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "tools.manual",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# Each page runs as a notebook. The tutorial keeps its stored outputs, which the tests check.
nb_custom_formats = {".md": "tools.code_blocks.as_notebook"}
nb_execution_mode = "force"
nb_execution_excludepatterns = ["*.ipynb"]
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 900
nb_merge_streams = True
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]

autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
autosummary_generate = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
highlight_language = "none"  # the blocks in docstrings are equations
add_module_names = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 100

html_theme = "furo"
html_title = "awehps"
html_math_renderer = "outlines"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
copybutton_exclude = ".gp, .go"
