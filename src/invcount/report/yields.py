"""The table of yields, for a spreadsheet, for LaTeX and for the report."""

import csv
import io
import unicodedata
from collections.abc import Iterator, Sequence

from invcount.records import Estimate, Outcome, RegionYields, Yield
from invcount.report.wording import TextTable, estimate
from invcount.support.printable import printable

_COLUMNS = ("before_fit", "before_fit_error", "after_fit", "after_fit_error")
_REGIONS_ACROSS = 4
"""As many as fit across a page."""
_TEX = {
    **{each: rf"\{each}" for each in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these would be taken for its options.
    **{each: f"{{{each}}}" for each in "[]*"},
    **{each: f"${each}$" for each in "<>"},
    **{"±": r"$\pm$", "→": r"$\to$", "ℓ": r"$\ell$", "≥": r"$\geq$", "≤": r"$\leq$", "−": "$-$"},
    **{"–": "--", "µ": r"$\mu$", "λ": r"$\lambda$", "Λ": r"$\Lambda$", "ο": "o"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030c", "`'^~=\"v", strict=True))
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"


def files(result: Outcome) -> dict[str, str]:
    """The text of each file, by its name. A result with no backgrounds has none."""
    return {"yields.csv": as_csv(result), "yields.tex": as_tex(result)} if result.yields else {}


def as_csv(result: Outcome) -> str:
    """One row for each region and sample."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["region", "role", "kind", "sample", *_COLUMNS])
    for region in result.yields:
        rows = [
            ("data", "data", Yield(before=region.data, after=region.data)),
            *(("background", name, each) for name, each in region.samples.items()),
            ("total", "total background", region.total),
        ]
        if region.signal:
            rows.append(("signal", "signal", Yield(before=Estimate(), after=region.signal)))
        for kind, name, each in rows:
            numbers = each.before.value, each.before.error, each.after.value, each.after.error
            cells = ("" if number is None else f"{number:.9g}" for number in numbers)
            writer.writerow(
                [_no_formula(region.name), region.role, kind, _no_formula(name), *cells]
            )
    return text.getvalue()


def as_tex(result: Outcome) -> str:
    """A tabular for each few regions, to \\input into a table. It needs no package."""
    lines = [f"% {note}" for note in notes(result)]
    for table in tables(result):
        lines += [rf"\begin{{tabular}}{{l{'r' * len(table.header[1:])}}}", r"\hline"]
        for place, row in enumerate([table.header, *table.rows], -1):
            lines += [r"\hline"] * (place in table.marked or place == 0)
            lines.append(" & ".join(map(tex_text, row)) + r" \\")
        lines += [r"\hline", r"\end{tabular}", r"\par\medskip"]
    return "\n".join(lines[:-1]) + "\n"


def tables(result: Outcome) -> Iterator[TextTable]:
    """Regions across and samples down, as papers have them. The totals are marked."""
    for start in range(0, len(result.yields), _REGIONS_ACROSS):
        regions = result.yields[start : start + _REGIONS_ACROSS]
        rows = [["Region", *(each.role for each in regions)], ["Data", *map(_observed, regions)]]
        marked = [len(rows)]
        rows += _block("Background, after the fit", regions, "after")
        if any(each.signal for each in regions):
            rows.append(["Signal", *(_cell(each.signal) for each in regions)])
        marked.append(len(rows))
        rows += _block("Background, before the fit", regions, "before")
        header = ["", *(each.name or "Selected" for each in regions)]
        yield TextTable(header, rows, marked=tuple(marked))


def notes(result: Outcome) -> list[str]:
    """Sentences for the table's caption, in ASCII."""
    assert result.signal is not None
    found = [
        "The backgrounds were fitted beside a signal, which is the data less those backgrounds."
        if result.signal.found
        else "The backgrounds were fitted alone, in the signal and control regions."
    ]
    if any(each.role == "validation" for each in result.yields):
        found.append("Validation regions are predicted from that fit, and are not part of it.")
    found.append("Errors are correlated, and so do not add in quadrature to that of the total.")
    if visible := result.signal.visible_cross_section:
        what = "signal" if result.signal.found else "excess"
        value, error = visible.value or 0.0, visible.error or 0.0
        size = f"{value:z.0f} +- {error:.0f}" if error >= 10 else f"{value:.3g} +- {error:.2g}"
        found.append(f"The visible cross section of the {what} is {size} pb.")
    return found


def tex_text(text: str) -> str:
    """ASCII that LaTeX prints as this text. A letter that it lacks is given by its code."""
    found: list[str] = []
    for each in unicodedata.normalize("NFD", " ".join(printable(text).split())):
        if each in _ACCENTS and found:
            found[-1] = rf"\{_ACCENTS[each]}{{{found[-1]}}}"
        elif each in _GREEK:
            name = unicodedata.name(each).split()[-1].lower()
            found.append(f"$\\{name.capitalize() if each.isupper() else name}$")
        else:
            found.append(_TEX.get(each, each if each.isascii() else f"(U+{ord(each):04X})"))
    return "".join(found)


def _block(title: str, regions: Sequence[RegionYields], when: str) -> list[list[str]]:
    names = dict.fromkeys(name for each in regions for name in each.samples)
    return [
        [title, *(_cell(getattr(each.total, when)) for each in regions)],
        *(
            [name, *(_cell(getattr(each.samples.get(name), when, None)) for each in regions)]
            for name in names
        ),
    ]


def _cell(found: Estimate | None) -> str:
    return estimate(found).replace("-", "−") if found else "–"


def _observed(region: RegionYields) -> str:
    """Weighted data have their error."""
    count, error = region.data.value or 0.0, region.data.error or 0.0
    is_count = abs(count - round(count)) < 1e-6 and abs(error**2 - count) < 1e-6 * (count + 1)
    return f"{count:.0f}" if is_count else _cell(region.data)


def _no_formula(name: str) -> str:
    """A spreadsheet would run a cell that starts so, unless an apostrophe comes first."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
