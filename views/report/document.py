"""A report in no particular format. A `str` is always plain text, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Maths:
    """A short piece of LaTeX maths, made by Isocline and never taken from a user."""

    latex: str


Span = str | Maths | tuple[str | Maths, ...]


def pieces(span: Span) -> tuple[str | Maths, ...]:
    return span if isinstance(span, tuple) else (span,)


@dataclass(frozen=True)
class Heading:
    text: str
    # 1 for a section, 2 for a part of one.
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: Span
    # Opens the paragraph in bold.
    lead: str = ""


@dataclass(frozen=True)
class Display:
    """Lines of LaTeX maths, each narrow enough for the page."""

    lines: tuple[str, ...]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    heading: Sequence[Span]
    rows: Sequence[Sequence[Span]]


@dataclass(frozen=True)
class Figure:
    # The name of a file beside the report, of ASCII letters, digits, _ and - and an ending.
    file: str
    caption: str
    content: bytes


Block = Heading | Paragraph | Display | Code | Table | Figure


@dataclass(frozen=True)
class Document:
    title: str
    blocks: tuple[Block, ...]
