"""Tables as text. A cell is a string, a number or None, and strings always stay text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

Cells = Sequence[Any]

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_MARKDOWN = re.compile(r"[\\`*_\[\]|~$]")
_HTML = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # at the start of a row, it would be an option of the \\ before it
        "*": "{*}",
        "±": r"$\pm$",
        "×": r"$\times$",
        "·": r"$\cdot$",
    }
)


def to_csv(header: Cells, rows: Iterable[Cells], delimiter: str = ",") -> str:
    """Pass numbers as numbers: a string that a spreadsheet would run gets an apostrophe."""
    lines = []
    for row in (header, *rows):
        line = io.StringIO()
        # The writer quotes a cell for those line ends only that it is set to write.
        csv.writer(line, delimiter=delimiter, lineterminator="\r\n").writerow(
            "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row
        )
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def to_markdown(header: Cells, rows: Iterable[Cells], caption: str = "") -> str:
    """A table with numbers to the right, under any caption."""

    def escape(cell: Any) -> str:
        return _MARKDOWN.sub(r"\\\g<0>", _one_line(cell)).translate(_HTML)

    def line(row: Cells) -> str:
        return "| " + " | ".join(map(escape, row)) + " |\n"

    title = f"Table: {escape(caption)}\n\n" if caption else ""
    rule = "|---" + "|--:" * (len(header) - 1) + "|\n"
    return title + line(header) + rule + "".join(map(line, rows))


def to_latex(header: Cells, rows: Iterable[Cells], caption: str = "") -> str:
    """A tabular with numbers to the right. Any caption is its first row."""

    def line(row: Cells) -> str:
        return " & ".join(_one_line(cell).translate(_LATEX) for cell in row) + " \\\\\n"

    text = _one_line(caption).translate(_LATEX)
    title = f"\\multicolumn{{{len(header)}}}{{l}}{{{text}}} \\\\\n" if caption else ""
    return (
        f"\\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}\n{title}\\hline\n"
        f"{line(header)}\\hline\n{''.join(map(line, rows))}\\hline\n\\end{{tabular}}\n"
    )


def _one_line(cell: Any) -> str:
    """A cell's text, with spaces for its line breaks."""
    return "" if cell is None else " ".join(str(cell).splitlines())
