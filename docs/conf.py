"""Sphinx settings. Build with: sphinx-build -W docs site"""

project = "pymc-nww"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
default_role = "code"
html_theme = "furo"
html_title = project
html_show_copyright = False
