"""Sphinx configuration. The build needs no network."""

from importlib.metadata import version as installed_version

project = "orlicz"
release = installed_version("orlicz")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# The docstrings give the types in words; the annotations name private aliases.
autodoc_typehints = "none"
add_module_names = False
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False  # or Sphinx would try to link each word of a type
napoleon_use_rtype = False
# In docstrings, single backquotes mark code.
default_role = "py:obj"

html_theme = "furo"
html_title = f"orlicz {release}"
html_show_copyright = False
