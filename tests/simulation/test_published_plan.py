"""A plan on a published likelihood."""

import pytest
import tomli_w
from drawn_spectra import histogram_of, mt_of, one_parent
from drawn_workspaces import modifier, sample, workspace, written

import invcount
from invcount.options.settings import Settings
from invcount.simulation.published import expected_analysis, fitted_blind, within
from invcount.spectra.binned import Binned
from invcount.spectra.regions import Contents

SIGNAL = one_parent(1, 2000)
EDGES = [60, 80, 90, 110, 200]
BACKGROUND = [200.0, 50, 40, 30]


def config(folder, observed=(1, 1, 1, 1), **keys):
    """The control region holds twice its nominal background."""
    free = modifier("k", "normfactor")
    channels = {"SR": [sample("w", BACKGROUND, free)], "CR": [sample("w", [500.0], free)]}
    path = written(workspace(channels, {"SR": observed, "CR": [1000]}), folder)
    regions = {"sr": {"channel": "SR", "edges": EDGES}}
    options = {"visible": "mu", "background-workspace": str(path), "regions": regions, **keys}
    (folder / "search.toml").write_text(tomli_w.dumps(options))
    return folder / "search.toml"


@pytest.mark.parametrize("observed", [(0, 0, 0, 0), (9000, 1, 700, 2)])
def test_the_expected_data_are_the_signal_over_what_the_controls_fit(observed, tmp_path):
    settings = Settings.gather({}, config(tmp_path, observed))
    spectrum = Binned.of(histogram_of(SIGNAL, 200))
    signal = within(Contents({"mt": spectrum}, len(SIGNAL)), EDGES)
    assert signal.total == sum(mt_of(SIGNAL) > 60)
    analysis = expected_analysis(fitted_blind(settings), {"sr": signal}, settings, scale=10)
    backgrounds = analysis.histograms["SR"].values() - 10 * signal.spectra["mt"].values
    assert backgrounds == pytest.approx([20 * each for each in BACKGROUND], rel=2e-3)


def test_a_plan_takes_a_workspace(tmp_path):
    outlook = invcount.plan(
        config=config(tmp_path, luminosity=100), signal=SIGNAL, signal_yield=5, scale=[1, 4], jobs=1
    )
    assert [(row.luminosity, row.signal_events) for row in outlook.rows] == [
        (100, pytest.approx(5)),
        (400, pytest.approx(20)),
    ]
    assert all(row.significance < 3 and not row.n_allowed for row in outlook.rows)


def test_one_histogram_is_not_copied_into_several_regions(tmp_path):
    regions = {year: {"inputs": f"{year}.root"} for year in ("2016", "2017", "2018")}
    (tmp_path / "years.toml").write_text(tomli_w.dumps({"visible": "mu", "regions": regions}))
    with pytest.raises(
        invcount.InputError, match="one histogram, which cannot stand for 3 regions"
    ):
        invcount.plan(config=tmp_path / "years.toml", signal=histogram_of(SIGNAL), jobs=1)
