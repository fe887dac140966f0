"""The table of yields and the figure of the whole spectrum."""

import csv
import shutil
import subprocess

import numpy as np
import pypdfium2
import pytest
from made_up_result import made_up_result
from matplotlib.figure import Figure

from invcount.records import RegionYields, Signal
from invcount.report import page, yields

NAMES = ["t_t & 100%", "=SUM(A1)", r"\input{x} $#^~", "[Z → ττ] é 顶", "<b>W</b>", "*"]


def made_up(names=("top",), regions=1):
    result = made_up_result()
    edges = [80.0, *result.channels[0].window.edges, 260.0]
    bins = len(edges) - 1
    each = {"before": {"value": 12.0, "error": 1.5}, "after": {"value": 10.25, "error": 0.5}}
    region = {
        "role": "signal",
        "channel": "mt",
        "data": {"value": 100.0, "error": 10.0},
        "samples": dict.fromkeys(names, each),
        "total": each,
        "signal": {"value": -3.0, "error": 10.0},
        "spectrum": {
            "observable": "mt",
            "data": {"edges": edges, "values": [9.0] * bins, "variances": [9.0] * bins},
            "samples": {name: [3.0] * bins for name in names},
            "uncertainty": [0.6] * bins,
        },
    }
    numbers = dict.fromkeys(("significance", "delta_twice_nll", "goodness_of_fit"), 0.5)
    signal = Signal(found=True, events=region["signal"], samples={}, uncertainty={}, **numbers)
    columns = [RegionYields(name=f"@sr_{place}", **region) for place in range(regions)]
    return result.model_copy(update={"yields": columns, "signal": signal})


def test_a_spreadsheet_gets_names_as_text_and_numbers_as_numbers():
    rows = list(csv.reader(yields.as_csv(made_up(NAMES)).splitlines()))
    assert [row[3] for row in rows[2:4]] == ["t_t & 100%", "'=SUM(A1)"]
    assert rows[2][:3] + rows[2][4:] == [
        "'@sr_0",
        "signal",
        "background",
        "12",
        "1.5",
        "10.25",
        "0.5",
    ]
    assert rows[-1][4:] == ["", "", "-3", "10"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_latex_prints_every_name_as_text(tmp_path):
    (tmp_path / "yields.tex").write_text(yields.as_tex(made_up(NAMES, regions=5)), "ascii")
    body = r"\begin{document}\begin{table}\input{yields}\end{table}\end{document}"
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}" + body)
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    text = pypdfium2.PdfDocument(tmp_path / "paper.pdf")[0].get_textpage().get_text_bounded()
    for shown in ("t & 100%", "=SUM(A1)", "input{x}", "<b>W</b>", "(U+9876)", "10.25 ± 0.50"):
        assert shown in text


def test_the_report_has_the_table_with_names_as_text():
    html = page.as_page(made_up(NAMES), {})
    assert "<td>&lt;b&gt;W&lt;/b&gt;</td><td>10.25 ± 0.50</td>" in html


def test_each_count_lies_over_the_stack_in_its_own_bins():
    result = made_up(["top", "W"])
    upper, lower = (result.plot(kind, Figure().subplots()) for kind in ("search", "search_ratio"))
    edges = np.array(result.yields[0].spectrum.data.edges)
    drawn = {patch.get_label(): patch.get_data() for patch in upper.patches}
    band = drawn["Uncertainty"]
    assert np.diff(edges) * [band.baseline, band.values] == pytest.approx(
        np.outer([5.4, 6.6], np.ones(len(edges) - 1))
    )
    for fit, label in zip(
        result.hypotheses, ["n = 1", "n = 2 (best)", "n = 3", "n = 4"], strict=True
    ):
        assert drawn[label].values * np.diff(edges[1:-1]) == pytest.approx(fit.expected["mt"])
    assert list(lower.containers[0][0].get_ydata()) == pytest.approx([1.5] * (len(edges) - 1))
    assert 6 * lower.patches[-1].get_data().values == pytest.approx(fit.expected["mt"])


def test_a_long_tail_gets_a_logarithmic_axis():
    result = made_up()
    assert result.plot("search", Figure().subplots()).get_xscale() == "linear"
    result.yields[0].spectrum.data.edges[-1] = 2000.0
    ax = result.plot("search", Figure().subplots())
    assert (ax.get_xscale(), ax.get_xlim()) == ("log", (80, 2000))
