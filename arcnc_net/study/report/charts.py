"""A plot with its words, the look that all plots share, and the ways to write one out."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax.saxutils import escape

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# Okabe and Ito's colours, told apart with any colour vision.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
MARKERS = "osD^vPX"
GREY = "#8a8a8a"

COLUMN_WIDTH = 3.4  # inches: one of the two columns of an IEEE or ACM page

_LONGEST_LABEL = 40
_LEAST_PIXELS = 850
_STYLE = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.size": 9,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # names stay text, for the viewer's fonts to show
    "svg.hashsalt": "arcnc",
    "text.parse_math": False,  # a name may hold $
}


@dataclass
class Chart:
    name: str  # of its files
    title: str
    caption: str
    figure: Figure
    tooltips: dict[str, str] = field(default_factory=dict)  # by an artist's gid

    @property
    def narrow(self) -> bool:
        return self.figure.get_figwidth() <= COLUMN_WIDTH

    def tooltip(self, text: str) -> str:
        """The gid for an artist that shows `text` under the pointer."""
        gid = f"{self.name}-tip-{len(self.tooltips)}"
        self.tooltips[gid] = text
        return gid

    def svg(self) -> str:
        """Fit to stand inside HTML beside others: no prologue, and no id that another chart has."""
        buffer = io.StringIO()
        with matplotlib.rc_context({"svg.hashsalt": self.name}):
            self.figure.savefig(
                buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
            )
        text = buffer.getvalue()

        def group(match: re.Match[str]) -> str:
            tip = self.tooltips.get(match[1])
            return "<g>" if tip is None else f"<g><title>{escape(tip)}</title>"

        text = re.sub(r'<g id="[^"]*"/>', "", text[text.index("<svg") :])
        return re.sub(r'<g id="([^"]*)">', group, text)

    def save(self, folder: Path) -> str:
        """Write SVG, PDF and PNG, and return the SVG."""
        svg = self.svg()
        (folder / f"{self.name}.svg").write_text(svg, encoding="utf-8", errors="backslashreplace")
        self.figure.set_layout_engine("none")  # the layout is done, and is most of the work
        self.figure.savefig(folder / f"{self.name}.pdf", metadata={"CreationDate": None})
        self.figure.savefig(
            folder / f"{self.name}.png", dpi=max(120, _LEAST_PIXELS / self.figure.get_figwidth())
        )
        return svg


@contextmanager
def plot_style() -> Iterator[None]:
    """Charts are made and saved inside this, so a user's matplotlibrc changes nothing."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def typeset(label: str) -> str:
    """With the paper's symbols as formulas, for a text that is drawn with `parse_math=True`."""
    label = re.sub(r"\b([TW])_(avg|max)\b", r"$\1_\\mathrm{\2}$", label.replace("$", r"\$"))
    return re.sub(r"(?:^|(?<=, ))q(?= = \d|$)", "$q$", label)


def short(label: str, longest: int = _LONGEST_LABEL) -> str:
    return label if len(label) <= longest else label[: longest - 1] + "…"


def plain_log_ticks(axis: Axis, sparse: bool = False, unit: str = "") -> None:
    """Plain numbers on a logarithmic axis whose limits are set. The default labels are formulas."""
    low, high = sorted(axis.get_view_interval())
    subs: tuple[float, ...]
    subs = (1.0,) if high > 100 * low else (1.0, 2.0, 5.0) if high > 4 * low else tuple(range(1, 10))
    if sparse and len(subs) > 1:
        subs = (1.0, 3.0)
    axis.set_major_locator(LogLocator(subs=subs))
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick_label(value, unit)))
    axis.set_minor_formatter(NullFormatter())


def tick_label(value: float, unit: str = "") -> str:
    """Only bytes get a prefix. Other units have one already, and "1k ms" reads badly."""
    for prefix, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)) if unit == "bytes" else ():
        if value >= size:
            return f"{value / size:.3g}{prefix}"
    return f"{value:,.10f}".rstrip("0").rstrip(".")


def ink_on(background: tuple[float, float, float]) -> str:
    """Black or white, whichever has more contrast by WCAG 2's formula."""
    red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in background)
    luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue
    return "black" if (luminance + 0.05) / 0.05 > 1.05 / (luminance + 0.05) else "white"
