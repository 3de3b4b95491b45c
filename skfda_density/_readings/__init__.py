"""From readings in any container to groups, grids, counts and kernels, for one variable or two."""

from ._accounting import usable_groups
from ._codes import logger_codes
from ._counting import Counted, count_readings, in_cells, require_room
from ._domain import GridPlan
from ._gathering import gather
from ._kernel import Kernel
from ._parts import Readings, ReadingsPart
