"""Curves to and from R: fda.usc's ``fdata`` and fda's ``fd``.

The conversions need R and rpy2 (the extra ``r``), but no R package. Importing this module
needs neither.
"""

from ._curves import from_fd, from_fdata, to_fd, to_fdata

__all__ = ["from_fd", "from_fdata", "to_fd", "to_fdata"]
