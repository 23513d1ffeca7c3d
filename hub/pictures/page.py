"""The frame of a page: one file, with plotly's script from the installed package and no way out to the network."""

import json
from html import escape
from pathlib import Path
from typing import Any

from spinbridge.model.errors import printable

_HERE = Path(__file__).parent
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"


def text(value: object) -> str:
    """Anything from a file, made safe for HTML."""
    return escape(printable(str(value)))


def plotly_text(value: str) -> str:
    """plotly reads some tags, and %{…}, in the text that it shows."""
    return escape(printable(value), quote=False).replace("%{", "%&#123;")


def page(title: str, body: str, script: str, data: Any) -> bytes:
    """The script, a file in this folder, finds `data` in the constant DATA."""
    from plotly.offline import get_plotlyjs

    payload = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{text(title)}</title>
<style>{(_HERE / "page.css").read_text("utf-8")}</style>
</head>
<body>
{body}
<script>{get_plotlyjs()}</script>
<script>const DATA = {payload};</script>
<script>{(_HERE / script).read_text("utf-8")}</script>
</body>
</html>
""".encode()
