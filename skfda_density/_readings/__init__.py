"""From readings in any container to groups, grids, counts and kernels, for one variable or two."""

from ._accounting import OUTSIDE, report_outside, report_turned, usable_groups
from ._counting import Counted, count_readings, onto_circle, require_room
from ._domain import choose_axis
from ._gathering import gather
from ._kernel import Kernel
from ._parts import Part, Readings
from ._summarizing import summarize
