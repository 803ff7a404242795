"""Making the pages of Data Docs safe and readable without a network.

Great Expectations' pages take their styles and scripts from public servers, and write some values as raw HTML.
Here they get a stylesheet of their own, no script, and an index that needs none.
"""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

_TEMPLATES = Path(__file__).with_name("templates")
_MARK = '<meta name="generator" content="ride-pipeline">'
_POLICY = """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
_NEEDS_A_NETWORK = re.compile(r"<(script|style|footer)\b.*?</\1>|<link\b[^>]*>|\sonclick=\"[^\"]*\"", re.DOTALL)

# The library escapes some text and not other, and takes $ for a placeholder. So it is given Unicode's noncharacters
# in place of these, and the finished page gets their character references.
_SPECIAL = {character: chr(0xFDD0 + number) for number, character in enumerate("<>&\"'$")}
_MASK = str.maketrans(_SPECIAL)
_UNMASK = str.maketrans({mask: f"&#{ord(character)};" for character, mask in _SPECIAL.items()})


def masked(value: Any) -> Any:
    """Hide the characters that HTML gives a meaning, in all the text of a JSON value."""
    if isinstance(value, dict):
        return {masked(key): masked(item) for key, item in value.items()}
    if isinstance(value, list):
        return [masked(item) for item in value]
    return value.translate(_MASK) if isinstance(value, str) else value


def is_our_site(site: Path) -> bool:
    return (site / "index.html").is_file() and _MARK.encode() in (site / "index.html").read_bytes()


def finish_site(site: Path, linked: Sequence[tuple[Any, str]]) -> None:
    """Rewrite the library's pages in place, and add the index of each validation with its link."""
    head = f"{_MARK}{_POLICY}<style>{(_TEMPLATES / 'data_docs.css').read_text('utf-8')}</style>"
    for path in site.rglob("*.html"):
        page = _NEEDS_A_NETWORK.sub("", path.read_text("utf-8"))
        page = re.sub(r"<img\b[^>]*>", "Great Expectations", page)  # its logo
        path.write_text(page.replace("</head>", f"{head}</head>", 1).translate(_UNMASK), "utf-8")
    shutil.rmtree(site / "static")
    index = jinja2.Template((_TEMPLATES / "index.html").read_text("utf-8"), autoescape=True)
    (site / "index.html").write_text(index.render(head=head, linked=linked), "utf-8")
