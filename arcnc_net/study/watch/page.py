"""The page, as one file: its style and its scripts stand in it, and it may load nothing else."""

import base64
import hashlib
import json
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from arcnc_net import __version__

_SCRIPTS = ("elements.js", "code.js", "network.js", "details.js", "charts.js", "page.js")


def render_page(recording: dict[str, Any] | None = None) -> str:
    """With a `recording` it is a replay. Without, it asks its server."""
    assets = files(__package__) / "assets"
    style = (assets / "page.css").read_text(encoding="utf-8")
    script = "\n".join((assets / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    policy = f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}; img-src data:"
    templates = Environment(
        loader=PackageLoader(__package__, "assets"), autoescape=True, undefined=StrictUndefined
    )
    return templates.get_template("page.html.j2").render(
        policy=policy if recording else f"{policy}; connect-src 'self'",
        style=style,
        script=script,
        recording=recording and json.dumps(recording, separators=(",", ":")).replace("<", "\\u003c"),
        version=__version__,
    )


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
