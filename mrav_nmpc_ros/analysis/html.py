"""Self-contained HTML pages. Every text that goes in is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

# The browser itself keeps the page off the network. WebGL libraries compile code as they go.
_POLICY = "default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; "
_POLICY += "script-src 'unsafe-inline' 'unsafe-eval'"
_META = f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
_META += '<meta name="viewport" content="width=device-width">'
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; max-width: 70rem; margin: 1rem auto;
       padding: 0 1rem; background: white; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; margin: 0 0 .5rem; }
p { margin: .5rem 0; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dbe1; }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto; }
th, td { text-align: left; vertical-align: top; padding: .25rem .7rem;
         border-bottom: 1px solid #e4e8ec; }
@media (min-width: 40rem) { td:first-child { white-space: nowrap; } }
tr.marked { background: #fdf0e3; }
img { max-width: 100%; }
pre { background: #f4f6f8; padding: 1rem; overflow-x: auto; }
summary { cursor: pointer; color: #2274a5; }
#ending { padding: .4rem .8rem; border-left: 6px solid #2a9d54; background: #eaf6ee; }
#ending.warned { border-color: #e69f00; background: #fdf3dc; }
#ending.crashed { border-color: #d1291b; background: #fbe4e1; }
#ending strong { font-size: 1.15rem; font-weight: 600; }
#ending p { margin: .1rem 0 0; }
dl { display: flex; flex-wrap: wrap; gap: .3rem 1.8rem; margin: .6rem 0; }
dt { color: #5b6670; font-size: .8rem; }
dd { margin: 0; font-size: 1.2rem; line-height: 1.2; }
"""


def page(title: str, parts: Iterable[str]) -> str:
    title = title.encode(errors="replace").decode()  # a file's name may not be valid text
    head = f'<meta charset="utf-8">{_META}<title>{escape(title)}</title><style>{_STYLE}</style>'
    body = "\n".join([f"<h1>{escape(title)}</h1>", *parts])
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>\n{body}\n</body></html>\n'


def tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], marked: Iterable[int] = ()) -> str:
    classes = dict.fromkeys(marked, ' class="marked"')
    lines = [f"<tr>{''.join(tag('th', cell) for cell in header)}</tr>"]
    lines += [
        f"<tr{classes.get(i, '')}>{''.join(tag('td', c) for c in row)}</tr>"
        for i, row in enumerate(rows)
    ]
    return f"<table>{''.join(lines)}</table>"


def image(figure: Figure, description: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100)
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def folded(summary: str, parts: Iterable[str]) -> str:
    return f"<details>{tag('summary', summary)}{''.join(parts)}</details>"
