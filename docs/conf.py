"""Settings of the manual's site. Build it with `sphinx-build -W docs docs/_build`."""

import re
import sys
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx_gallery.sorting import ExplicitOrder

import pareto

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "pareto"
author = "the pareto developers"
copyright = author
version = release = pareto.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    # Copies MathJax into the site, so that formulas are typeset without a network.
    "sphinx-mathjax-offline",
    "sphinx_gallery.gen_gallery",
    "gallery",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath", "deflist", "html_image"]
# Prices such as "$5 to $7" are not formulas.
myst_dmath_allow_space = False
myst_dmath_allow_digits = False
myst_heading_anchors = 4

# In a docstring, `name` is code, as it is in Markdown.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
# Some file systems cannot tell these pages from those of the functions of the same name.
autosummary_filename_map = {
    f"pareto.{name}": f"pareto.{name}-class" for name in ("Backtest", "Prices", "Study")
}
napoleon_google_docstring = False
# Otherwise attributes are headed "Variables", which here means something else.
napoleon_custom_sections = [("Attributes", "params_style")]

# A script runs again only when its text changes, or when docs/gallery is deleted.
sphinx_gallery_conf = {
    "examples_dirs": "../examples/gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": ExplicitOrder(
        [
            "compare_methods.py",
            "dr_allocation.py",
            "reserve_market.py",
            "microgrid.py",
            "dr_aggregator.py",
            "retailer.py",
            "pypsa_co2.py",
            "robust_cvar.py",
            "batch_study.py",
            "*",
        ]
    ),
    "image_scrapers": ("gallery.saved_figures",),
    "capture_repr": (),
    "thumbnail_size": (520, 400),
    "notebook_extensions": set(),
    "download_all_examples": False,
    "min_reported_time": float("inf"),
    "write_computation_times": False,
    "show_signature": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "pareto"
html_show_sourcelink = False
html_static_path = ["_static"]
html_css_files = ["manual.css", "gallery.css"]
html_sidebars = {"index": []}
html_theme_options = {
    "header_links_before_dropdown": 7,
    "navbar_align": "left",
    "secondary_sidebar_items": ["page-toc"],
    "footer_start": ["copyright"],
    "footer_end": [],
}
copybutton_exclude = ".linenos, .gp"


def link_public_names(app: Sphinx, page: nodes.document) -> None:
    """Links each `pareto.name` to its API page, so that the Markdown needs no Sphinx roles."""
    for code in list(page.findall(nodes.literal)):
        linked = isinstance(code.parent, nodes.reference | addnodes.pending_xref)
        if not linked and re.fullmatch(r"pareto(\.\w+)+", code.astext()):
            link = addnodes.pending_xref(
                "", code.deepcopy(), refdomain="py", reftype="obj", reftarget=code.astext()
            )
            code.parent.replace(code, link)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", link_public_names)
