"""Sphinx settings. Build with: sphinx-build -W docs site"""

import os

# A notebook kernel shows its plots only if no other backend is asked for.
os.environ.pop("MPLBACKEND", None)

project = "pymc-nww"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 900
nb_output_stderr = "remove"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
default_role = "code"
html_theme = "furo"
html_title = project
html_show_copyright = False
