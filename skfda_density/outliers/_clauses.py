"""The clauses of which all reasons are made: a figure beside its usual value, and a surplus."""

from collections.abc import Iterable

#: A surplus of less than this share of the mass gets no clause.
LEAST_SURPLUS = 0.01
#: A density's surplus is measured against the mean of so many similar normal ones: enough to
#: average out their noise, and few enough to come from the same season.
N_SIMILAR = 10
#: More clauses make a reason too long to read.
_MOST_CLAUSES = 3


def join_clauses(clauses: Iterable[str], otherwise: str = "", separator: str = "; ") -> str:
    """A reason from the first few clauses that are not empty."""
    return separator.join(list(filter(None, clauses))[:_MOST_CLAUSES]) or otherwise


def beside_usual(statement: str, usual: str, word: str | None = None) -> str:
    """Such as "median 12, usually 7 (shifted up)"."""
    return f"{statement}, usually {usual}" + (f" ({word})" if word else "")


def surplus_clause(where: str, own: float, similar: float, usual: float | None = None) -> str:
    """A density's share of mass in a region, beside the usual share or that of similar densities.

    The usual share is given unless similar densities exceed it too, as they do in a season.
    """
    statement = f"{write_share(own)} of {where}"
    if usual is not None and own - usual > max(LEAST_SURPLUS, 2 * (similar - usual)):
        return beside_usual(statement, write_share(usual))
    if own - similar > LEAST_SURPLUS:
        return f"{statement}, against {write_share(similar)} in the most similar ones"
    return ""


def write_share(share: float) -> str:
    """A share in %, with a decimal where it would otherwise read as none or all."""
    return f"{share:.1%}" if 5e-4 < min(share, 1 - share) < 0.01 else f"{share:.0%}"
