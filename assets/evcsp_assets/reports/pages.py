"""Writing a page as one HTML file that holds its own scripts, styles and data."""

import re
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from evcsp_assets import product_version
from evcsp_assets.reports.figures import number
from evcsp_assets.scenario.values import clock_text
from evcsp_assets.warehouse.disk import write_atomically

FOLDER = Path(__file__).parent / "page"


def write_page(template: str, out: Path, **values: Any) -> Path:
    write_atomically(out, _environment().get_template(template).render(values).encode())
    return out


def hours(seconds: float) -> str:
    minutes = round(seconds / 60)
    return f"{minutes // 60:,}:{minutes % 60:02}"


def with_code(message: str) -> Markup:
    """Messages are written for the terminal, with keys and commands in backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"number": number, "hours": hours, "clock": clock_text, "with_code": with_code}
    environment.globals |= {"inline": _inline, "plotly_js": _plotly_js, "release": product_version()}
    return environment


def _inline(name: str) -> Markup:
    return Markup((FOLDER / name).read_text(encoding="utf-8"))


def _plotly_js() -> Markup:
    return Markup(resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8"))
