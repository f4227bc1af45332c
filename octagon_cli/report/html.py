"""Build a self-contained HTML page, with no script and nothing to fetch. All text passes through `text`."""

from collections.abc import Iterable, Sequence
from html import escape

from octagon_cli import __version__
from octagon_cli.report.streams import printable
from octagon_cli.report.tables import Table

MOST_ROWS = 5000
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2530; background: #fff; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { font-size: 1.1rem; margin: 2rem 0 .5rem; border-bottom: 1px solid #d8dee5 }
p, footer, th, small { color: #566270 } footer { margin: 3rem 0; font-size: .85rem }
.scroll { max-height: 26rem; overflow: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .8rem; text-align: left; vertical-align: top }
th { position: sticky; top: 0; background: #fff }
tbody tr:nth-child(odd) { background: #f4f6f8 } .right { text-align: right; white-space: nowrap }
.alarm { color: #b3261e; font-weight: 600 }
svg, img { max-width: 100%; height: auto } svg text { font-size: 13px; fill: #566270 }
details { margin: .6rem 0 } summary { cursor: pointer; font-weight: 600 } summary small { font-weight: 400 }
.figure { display: flex; flex-wrap: wrap; gap: 1rem; align-items: flex-start; margin: .5rem 0 1.5rem }
.tree { flex: 1 1 26rem; max-height: 30rem; overflow: auto; font-size: .85rem; white-space: nowrap }
.tree ul { list-style: none; margin: 0 0 0 .7rem; padding: 0 }
.tree li { position: relative; padding: .25rem 0 0 1rem; border-left: 1px solid #9aa5b1 }
.tree li:last-child { border-color: transparent }
.tree li::before { content: ""; position: absolute; left: -1px; top: 0; width: .8rem; height: 1rem;
  border: solid #9aa5b1; border-width: 0 0 1px 1px }
.tree span { display: inline-block; padding: .1rem .5rem; border-radius: .3rem; border: 1px solid #9aa5b1 }
.tree .feasible { background: #dcecfa; border-color: #1f6fb2 } .tree .plane { background: #f4f6f8 }
.tree .infeasible { background: #fde8d7; border-color: #d9730d }
"""


def text(words: str) -> str:
    """Escape words for HTML, with their control characters spelled out."""
    return escape(printable(words))


def paragraph(words: str) -> str:
    """Return plain words as an HTML paragraph."""
    return f"<p>{text(words)}</p>"


def section(title: str, body: str) -> str:
    """Return a section with a plain title and a body that is HTML already."""
    return f"<section><h2>{text(title)}</h2>{body}</section>"


def _cells(tag: str, row: Sequence[str], align: str) -> str:
    opening = {"<": f"<{tag}>", ">": f'<{tag} class="right">'}
    return "".join(f"{opening[side]}{text(cell)}</{tag}>" for cell, side in zip(row, align))


def table_section(whole: Table) -> str:
    """Return a table as an HTML section, cut to MOST_ROWS rows."""
    table = whole.cut(MOST_ROWS, "the JSON or CSV has them all")
    head = f"<thead><tr>{_cells('th', table.header, table.align)}</tr></thead>" if table.header else ""
    rows = "\n".join(
        ('<tr class="alarm">' if k < table.alarms else "<tr>") + _cells("td", row, table.align) + "</tr>"
        for k, row in enumerate(table.rows)
    )
    footer = paragraph(table.footer) if table.footer else ""
    return section(table.title, f'<div class="scroll"><table>{head}<tbody>{rows}</tbody></table></div>{footer}')


def page(title: str, subtitle: str, sections: Iterable[str]) -> str:
    """Return the complete document around sections that are HTML already."""
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    lines = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<title>{text(title)} · octagon</title><style>{STYLE}</style></head>",
        f"<body><h1>{text(title)}</h1>{paragraph(subtitle)}",
        *sections,
        f"<footer>octagon {__version__}</footer></body></html>\n",
    ]
    return "\n".join(lines)
