"""Sphinx settings."""

from skfda_density import __version__

project = "skfda_density"
author = copyright = "The skfda_density developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]

autodoc_default_options = {
    "members": True,
    "imported-members": True,
    # Our own base classes are private, so their methods are shown on each class.
    "inherited-members": "BaseException,BaseEstimator,_MetadataRequester,_SetOutputMixin",
    "exclude-members": ",".join(
        f"set_{method}_request" for method in ("fit", "transform", "score", "predict")
    ),
}
autodoc_typehints = "none"
napoleon_use_ivar = True
