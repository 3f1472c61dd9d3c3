"""What the pages with figures share: plotly.js inside the file, and users' text kept as text."""

import json

# Plotly reads tags and templates in its labels, so every label goes through `asText`.
_AS_TEXT = "const asText = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);"


def script_json(data: object) -> str:
    """JSON for a script element. With "<" escaped, no text in it can end that element."""
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def with_plotly(page: str, *scripts: str) -> str:
    """The page with plotly.js, `asText` and these scripts in place of its `<!-- scripts -->`."""
    from plotly.offline import get_plotlyjs

    elements = "\n".join(f"<script>{script}</script>" for script in (get_plotlyjs(), _AS_TEXT, *scripts))
    return page.replace("<!-- scripts -->", elements)
