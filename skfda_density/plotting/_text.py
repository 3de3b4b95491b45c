"""Labels that show the user's names as they are."""

import matplotlib as mpl

from .._core import Axis, Names


def literal(text: object, width: int = 32) -> str:
    """One line of at most ``width`` characters, which Matplotlib will not read as maths."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    if len(line) > width:
        # Long names tend to differ at their ends, so the middle goes.
        tail = (width - 1) // 2
        line = f"{line[: width - 1 - tail]}…{line[-tail:]}"
    return line.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else line


def name_of(names: Names, row: int, width: int = 32) -> str:
    """A density's name, or its position if it has none."""
    return f"row {row}" if names[row] is None else literal(names[row], width)


def counted(count: int, noun: str) -> str:
    """A number and its noun, in the singular or the plural."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def variable(axis: Axis) -> str:
    """What the densities are densities of."""
    return literal(axis.argument_name or "x", 40)


def heading(axis: Axis, text: str = "", separator: str = ": ") -> str:
    """A title that starts with the name of the data, if they have one."""
    return separator.join(filter(None, [literal(axis.dataset_name or "", 40), text]))
