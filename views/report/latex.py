"""Writes a document as LaTeX in plain ASCII, for pdfLaTeX with its standard packages."""

import re
import unicodedata

from ...model.notation import GREEK, one_line
from ..typeset import name_latex
from .document import Block, Code, Display, Document, Figure, Heading, Maths, Span, Table, pieces
from .maths import width_of

_PREAMBLE = r"""\documentclass[11pt,a4paper,fleqn]{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{amsmath,array,booktabs,float,graphicx,longtable}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6ex}
\setlength{\mathindent}{1.5em}
\setlength{\LTleft}{0pt}
\setlength{\LTpre}{1ex}
\setlength{\LTpost}{1ex}
\allowdisplaybreaks
\raggedbottom
"""
# In em, as the estimates of widths are.
_TEXT_WIDTH, _COLUMN_GAP = 41.4, 1.1
# A longer word may be broken anywhere.
_LONGEST_WORD = 14
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # After \\ these would be read as its options.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{
        sign: f"\\{command}{{}}"
        for sign, command in {
            "\\": "textbackslash",
            "^": "textasciicircum",
            "~": "textasciitilde",
            "<": "textless",
            ">": "textgreater",
            "|": "textbar",
            "`": "textasciigrave",
            "–": "textendash",
            "—": "textemdash",
            "‘": "textquoteleft",
            "’": "textquoteright",
            "“": "textquotedblleft",
            "”": "textquotedblright",
            "°": "textdegree",
            "§": "S",
            "ı": "i",
            **dict(
                zip("ßæÆœŒøØłŁ", ("ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"), strict=True)
            ),
        }.items()
    },
    **{
        sign: f"${latex}$"
        for sign, latex in {
            "−": "-",
            "±": r"\pm",
            "×": r"\times",
            "·": r"\cdot",
            "≤": r"\le",
            "≥": r"\ge",
            "≠": r"\ne",
            "≈": r"\approx",
            "→": r"\to",
            "∞": r"\infty",
            **{letter: name_latex(name) for letter, name in GREEK.items()},
            **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
            **{sign: f"{{}}_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
            **{sign: f"{{}}^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
        }.items()
    },
    '"': r"\texttt{\char34}",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


def latex_text(document: Document) -> str:
    title = rf"\begin{{center}}\LARGE {_escaped(document.title)}\end{{center}}"
    # Unjustified lines never stick out, whatever names and formulas they hold.
    parts = [_PREAMBLE + "\\begin{document}\n\\raggedright", title, *map(_block, document.blocks)]
    text = "\n\n".join([*parts, "\\end{document}\n"])
    # A blank line before a display would add space, and allow a page to end there.
    return text.replace("\n\n\\begin{align*}", "\n\\begin{align*}")


def _character(character: str) -> str:
    if character in _SIGNS or character.isascii():
        return _SIGNS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if base.isascii() and base.isalpha() and marks and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    folded = [base, *marks]
    if all(part.isascii() or part in _SIGNS for part in folded):
        return "".join(map(_character, folded))
    # pdfLaTeX has no glyph for it.
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _escaped(text: str) -> str:
    def word(match: re.Match[str]) -> str:
        parts = list(map(_character, match[0]))
        long = len(parts) > _LONGEST_WORD or (len(parts) > 1 and any("U+" in x for x in parts))
        if long and not (match[0].isalpha() and match[0].isascii() and len(parts) < 22):
            # A dear break, taken only where a space will not do. TeX reads lines of limited length.
            return "".join(
                part + (r"\linebreak[0]" + "%\n" * (count % 8 == 7)) * (count < len(parts) - 1)
                if count % 4 == 3 or "U+" in part or len(parts) < 8
                else part
                for count, part in enumerate(parts)
            )
        return "".join(parts)

    escaped = re.sub(r"[^ ]+", word, unicodedata.normalize("NFC", one_line(text)))
    # Such pairs would turn into dashes and quotation marks.
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)


def _span(span: Span) -> str:
    return "".join(
        f"${part.latex}$" if isinstance(part, Maths) else _escaped(part) for part in pieces(span)
    )


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"\\{'sub' * (block.level - 1)}section{{{_escaped(block.text)}}}"
    if isinstance(block, Display):
        lines = " \\\\\n".join(f"& {line}" for line in block.lines)
        return f"\\begin{{align*}}\n{lines}\n\\end{{align*}}"
    if isinstance(block, Code):
        straight = re.sub(r"(?<!\\)'", r"\\textquotesingle{}", _escaped(block.text))
        return rf"\begin{{quote}}\raggedright\ttfamily\small {straight}\end{{quote}}"
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Figure):
        picture = rf"\includegraphics[width=0.8\linewidth]{{{block.file}}}"
        caption = rf"\caption{{{_escaped(block.caption)}}}"
        return f"\\begin{{figure}}[H]\n\\centering\n{picture}\n{caption}\n\\end{{figure}}"
    return (rf"\textbf{{{_escaped(block.lead)}}} " if block.lead else "") + _span(block.text)


def _text_width(text: str) -> float:
    return sum(
        0.8
        if c.isupper() or c in "mw+=<>%@"
        else 0.33
        if c in " .,:;()iljft"
        else 0.52
        if c.isascii()
        else 4.5
        if "U+" in _character(c)
        else 0.7
        for c in text
    )


def _widths(span: Span) -> tuple[float, float]:
    """Unbroken, and of the widest part that cannot be broken."""
    whole, least = 0.0, 1.0
    for part in pieces(span):
        if isinstance(part, Maths):
            whole += width_of(part.latex)
            least = max(least, width_of(part.latex) + 0.8)
        else:
            whole += _text_width(part)
            least = max([least, *(min(_text_width(x), 8) for x in part.split())])
    return max(whole, least), least


def _table(table: Table) -> str:
    rows = [table.heading, *table.rows]
    sizes = [list(zip(*map(_widths, column), strict=True)) for column in zip(*rows, strict=True)]
    wanted, needed = ([max(column[k]) for column in sizes] for k in (0, 1))
    # The type is \small, which is 10 points to the text's 11.
    room = _TEXT_WIDTH * 1.095 - _COLUMN_GAP * 1.095 * (len(sizes) - 1)
    columns = "l" * len(sizes)
    if sum(wanted) > room:
        # The widest columns give way first, down to what they need.
        cap = max(wanted)
        while (
            sum(max(min(w, cap), n) for w, n in zip(wanted, needed, strict=True)) > room and cap > 1
        ):
            cap *= 0.98
        widths = [max(min(w, cap), n) for w, n in zip(wanted, needed, strict=True)]
        columns = "".join(
            rf">{{\raggedright\arraybackslash}}p{{{10 * width * room / sum(widths):.1f}pt}}"
            for width in widths
        )
    heading, *body = (" & ".join(map(_span, row)) + r" \\" for row in rows)
    lines = [
        rf"{{\small\begin{{longtable}}{{@{{}}{columns}@{{}}}}",
        rf"\toprule {heading} \midrule \endhead",
        r"\bottomrule \endfoot",
        *body,
        r"\end{longtable}}",
    ]
    return "\n".join(lines)
