"""What a power cut leaves in a logger's file: runs of NUL bytes, and a last number cut short."""

import re

from .._bytes.reports import report
from .layout import TextLayout
from .spelling import shown

#: A last number is taken to be cut if it has fewer decimals than all of so many lines before it.
#: Of that many, some end in a zero if the logger writes a fixed number of decimals.
_COMPARED_LINES = 50


def without_damage(data: bytes, layout: TextLayout) -> bytes:
    """The text without its broken lines, and without a last one whose number is cut short."""
    data = _without_nul(data, layout) if b"\0" in data else data
    *before, last = data[max(layout.start_in(data), len(data) - (1 << 16)) :].split(b"\n")
    before, mark = [line.rstrip() for line in before[-_COMPARED_LINES:]], layout.separator.encode()
    if len(before) < _COMPARED_LINES or not re.search(rb"\d[.,]?\Z", last) or last.endswith(mark):
        return data
    ends = (re.search(rb"[.,](\d+)$", line.rpartition(mark)[2]) for line in (last, *before))
    decimals, *usual = [len(end[1]) if end else 0 for end in ends]
    fixed = last.endswith((b".", b",")) or any(line.endswith(b"0") for line in before)
    whole = last.count(mark) >= before[-1].count(mark) or mark == b" "
    if fixed and whole and decimals < min(usual) == max(usual):
        report(f"The last line was left out as cut short: {shown(last.decode())}.")
        return data[: -len(last)]
    return data


def _without_nul(data: bytes, layout: TextLayout) -> bytes:
    """Empty the lines that a power cut has broken with NUL bytes. All keep their numbers."""
    lines, mark = data.split(b"\n"), layout.separator.encode()
    # Fixed-width exports pad their fields with NUL, which is no damage.
    broken = re.compile(rb"\0(?![\0" + re.escape(mark) + rb"])")
    damaged = [k for k in range(layout.last_line, len(lines)) if broken.search(lines[k])]
    n_lines = sum(map(bool, lines[layout.last_line :]))
    if not damaged or (2 * len(damaged) > n_lines and lines[damaged[0]].strip(b"\0\r")):
        return data
    shapes = [(line.count(mark), line.find(mark)) for line in lines]
    for k in damaged:
        # A logger that starts again writes a whole line straight after the run.
        before, after = lines[k].partition(b"\0")[0], lines[k].rpartition(b"\0")[2]
        if (after.count(mark), after.find(mark)) in shapes[k - 1 : k + 2 : 2] and after.strip():
            lines[k] = after
        else:
            # A last line is judged as any other that has no end.
            lines[k] = before if k == len(lines) - 1 and not after else b""
    report(
        f"Line {damaged[0] + 1} holds NUL bytes, as after a power cut. They were left out with any "
        f"broken row ({len(damaged):,} such in all)."
    )
    return b"\n".join(lines)
