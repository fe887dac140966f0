"""A result as HTML: the self-contained page, and the table that a notebook shows."""

import base64
import re
import shlex
from collections.abc import Collection, Mapping
from typing import Any

import jinja2
from markupsafe import Markup, escape

from invcount.options.settings import OPTIONS, Settings, flag
from invcount.options.toml_file import NAMED_TABLES
from invcount.records import Outcome
from invcount.report import bins, headline, models, normalisation, wording, yields
from invcount.report.contrast import rivals, telling_spectrum
from invcount.report.glossary import glossary

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("invcount.report", "html"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"headline": headline, "models": models, "wording": wording, "yields": yields}
# A line must not break inside a flag. The text is escaped first.
_TEMPLATES.filters["flags_as_code"] = lambda text: Markup(
    re.sub(r"(?<![\w/-])--[a-z][a-z-]*", r"<code>\g<0></code>", str(escape(text)))
)
_TEMPLATES.filters["counts_unbroken"] = lambda text: Markup(
    re.sub(r"\bn = \d", r"<span>\g<0></span>", str(escape(text)))
)


def prepare() -> None:
    """Compile the page's templates, which can be done while its figures are drawn."""
    for name in ("report.html", "figures.html", "table.html"):
        _TEMPLATES.get_template(name)


def as_page(result: Outcome, figures: Mapping[str, bytes]) -> str:
    """report.html, with the PNG files among `figures` inside it."""
    images = {
        path.removeprefix("figures/").removesuffix(".png"): base64.b64encode(content).decode()
        for path, content in figures.items()
        if path.endswith(".png")
    }
    return _TEMPLATES.get_template("report.html").render(
        result=result,
        images=images,
        leading=_leading(result, images),
        closest=bins.closest(result) if result.hypotheses else None,
        telling=telling_spectrum(result, others[-1]) if (others := rivals(result)) else None,
        glossary=glossary(result),
        normalisations=normalisation.table(result),
        command=command(result.settings),
    )


def _leading(result: Outcome, images: Collection[str]) -> str | None:
    """The figure of the first screen: the evidence, or else the nearest thing to it."""
    channels = sorted(result.channels, key=lambda each: each.control)
    others = (
        f"{kind}_{each.name}" for kind in ("search", "stack", "spectrum") for each in channels
    )
    return next((name for name in ("evidence", "models", *others) if name in images), None)


def as_notebook_cell(result: Outcome) -> str:
    return _TEMPLATES.get_template("notebook.html").render(result=result)


def command(stored: Mapping[str, Any]) -> str:
    """The shell command for these stored settings, without those that are at their default."""
    if any(name in stored for name in NAMED_TABLES):
        return "invcount count --config settings.toml"
    defaults = Settings().stored()
    words = ["invcount", "count", *stored.get("inputs", ["INPUT"])]
    for name, value in stored.items():
        if name == "inputs" or name not in OPTIONS or value == defaults.get(name):
            continue
        if value is True:
            words.append(flag(name))
            continue
        if isinstance(value, dict):
            value = [f"{key}={item}" for key, item in value.items()]
        values = [str(item) for item in (value if isinstance(value, list) else [value])]
        for item in values if OPTIONS[name].repeatable else [",".join(values)]:
            words += [flag(name), item]
    return shlex.join(words)
