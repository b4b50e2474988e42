"""Tables for the generated parts of the docs."""

from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def between_marks(page: str, tool: str, text: str) -> str:
    """Return the page with `text` in place of what lies between the comments that name `tool`."""
    start, end = f"<!-- tools/{tool} writes this table. -->", "<!-- The table ends here. -->"
    return "\n\n".join([page.partition(start)[0] + start, text, end + page.partition(end)[2]])
