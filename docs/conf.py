"""The manual as a site. Build it with ``sphinx-build -W docs site``."""

from sbtgeo import __version__

project, release, copyright = "sbtgeo", __version__, "the sbtgeo contributors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = f"sbtgeo {release}"
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_preserve_defaults = True
autodoc_default_options = {"members": True, "inherited-members": "BaseException,tuple"}
napoleon_use_ivar = True
napoleon_use_rtype = False
