"""Searches of a published likelihood with no events, and the tables of any search."""

import csv
import json

import numpy as np
import pytest
from drawn_spectra import count, histogram_of, power_law
from drawn_workspaces import (
    BINS,
    EDGES,
    as_atlas_writes,
    best_fit,
    modifier,
    sample,
    workspace,
    written,
)

import invcount
from invcount.errors import InputError
from invcount.report import figures

REGIONS = {"sr": {"channel": BINS, "edges": EDGES}, "vr": {"channel": "VR", "validation": True}}
CLOSED = [*EDGES[:-1], 400]


def search(spec, folder, regions=REGIONS, **options):
    path = written(spec, folder)
    return count(None, "l, l", background_workspace=path, regions=regions, **options)


def by_name(result):
    return {each.name: each for each in result.yields}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return search(as_atlas_writes(), tmp_path_factory.mktemp("atlas"), luminosity=1000)


def test_the_observations_are_the_data_in_the_users_bins(result):
    assert (result.status, result.signal.found, result.events.selected) == ("no_fit", False, 117)
    data = by_name(result)["sr"].spectrum.data
    assert (data.values, data.edges[:-1], data.open_ended) == ([60, 45, 12, 0], EDGES[:-1], True)
    assert set(result.signal.samples[result.channels[0].name]) == {"top", "diboson", "fakes"}
    assert result.signal.visible_cross_section.value == result.signal.events.value / 1000


def test_the_yields_are_pyhfs_and_a_validation_region_is_only_predicted(result):
    model, values, _ = best_fit(result.pyhf_files["background.json"])
    assert "VR" not in model.config.channels
    fitted = model.main_model.expected_data(values, return_by_sample=True)
    regions, bins = by_name(result), slice(1, 5)
    for name, theirs in zip(model.config.samples, fitted, strict=True):
        assert regions["sr"].samples[name].after.value == pytest.approx(
            theirs[bins].sum(), rel=5e-3
        )
    assert regions["sr"].samples["top"].before.value == 73
    # The luminosity, half of the difference of jes's sides, and 10% of each sample in quadrature.
    errors = [0.02 * 450, (0.045 * 300 - 300 * 0.45 + 300 * 0.53) / 2, 30 * 2**0.5]
    assert regions["CR"].total.before.error == pytest.approx(np.linalg.norm(errors), rel=0.01)
    pulls = dict(zip(model.config.par_names, values, strict=True))
    top = 80 * pulls["mu_top"] * pulls["lumi"] * (1 + 0.045 * pulls["jes"])
    assert (regions["vr"].role, regions["vr"].data.value) == ("validation", 150)
    assert regions["vr"].samples["top"].after.value == pytest.approx(top, rel=0.01)


def test_a_free_background_has_the_error_of_all_the_events_that_size_it(tmp_path):
    free = modifier("k", "normfactor")
    yields = {"SR": [30.0, 10.0], "CR": [160.0], "VR": [50.0]}
    channels = {name: [sample("w", each, free)] for name, each in yields.items()}
    spec = workspace(channels, {"SR": [62, 18], "CR": [320], "VR": [1000]})
    regions = REGIONS | {"sr": {"channel": "SR", "edges": [100, 200, 300]}}
    predicted = by_name(search(spec, tmp_path, regions))["vr"].total.after
    assert (predicted.value, predicted.error) == pytest.approx((100, 100 / 400**0.5), rel=0.01)


def test_the_saved_result_has_its_tables_and_gives_the_same_again(result, tmp_path):
    result.save(tmp_path)
    rows = list(csv.DictReader((tmp_path / "yields.csv").read_text().splitlines()))
    assert [row["before_fit"] for row in rows if row["kind"] == "data"] == ["117", "500", "150"]
    assert "\\begin{tabular}" in (tmp_path / "yields.tex").read_text()
    assert json.loads((tmp_path / "background.json").read_text())["channels"]
    assert 'id="search_SR_a-SR_d"' in (tmp_path / "report.html").read_text()
    assert '"high": .inf' in (tmp_path / "hepdata/table_1.yaml").read_text()
    assert invcount.load(tmp_path) == result
    assert invcount.count(config=tmp_path / "settings.toml", jobs=1).yields == result.yields


def test_regions_may_have_one_bin_few_events_or_none(tmp_path):
    regions = {name: {"channel": name, "edges": EDGES[3:]} for name in ("SR_c", "SR_d")}
    found = search(as_atlas_writes(), tmp_path, regions)
    assert (found.status, found.signal.found) == ("too_few_events", False)
    assert [by_name(found)[name].data.value for name in regions] == [12, 0]


def test_a_channel_of_any_name_has_its_figures(tmp_path):
    spec = as_atlas_writes()
    for each in (*spec["channels"], *spec["observations"]):
        each["name"] = each["name"].replace("SR_", "SR/ ")
    regions = {"sr": {"channel": [each.replace("SR_", "SR/ ") for each in BINS], "edges": CLOSED}}
    assert "figures/search_SR__a-SR__d.png" in figures.render(search(spec, tmp_path, regions))


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([1000 * each for each in EDGES], "seem to be in MeV"),
        ([100, float("inf"), 200, 300, 400], "the last may be inf"),
        (EDGES[1:], "4 bins in its channels, and so the region needs 5 edges, not 4"),
    ],
)
def test_wrong_edges_are_refused(edges, message, tmp_path):
    with pytest.raises(InputError, match=message):
        search(as_atlas_writes(), tmp_path, {"sr": {"channel": BINS, "edges": edges}})


def test_edges_that_hold_no_selected_event_are_refused(tmp_path):
    regions = {"sr": {"channel": BINS, "edges": [each / 1000 for each in CLOSED]}}
    with pytest.raises(InputError, match="no selected event lies between its edges"):
        count(
            power_law(200),
            background_workspace=written(as_atlas_writes(), tmp_path),
            regions=regions,
        )


def two_histograms(**options):
    """Samples of 1,200 and 800 events in each region. The validation region holds half more."""
    shape = histogram_of(power_law(40_000, seed=1), 500, 5000.0)
    inputs = {
        name: {"inputs": {"sr": shape * size, "vr": shape * size}}
        for name, size in (("a", 0.03), ("b", 0.02))
    }
    regions = {
        "sr": {"inputs": power_law(2000, seed=2)},
        "vr": {"inputs": power_law(3000, seed=3), "validation": True},
    }
    return count(None, regions=regions, samples=inputs, **options)


def test_samples_share_one_normalisation_and_validation_data_do_not_pull_it():
    found = two_histograms(systematics={"lumi": {"normalisation": 0.1}})
    (channel,) = found.pyhf_files["background.json"]["channels"]
    for each in channel["samples"][:2]:
        (size,) = (m for m in each["modifiers"] if m["name"] == "lumi")
        assert (size["type"], size["data"]) == ("normsys", pytest.approx({"hi": 1.1, "lo": 0.9}))
    total = by_name(found)["vr"].total
    assert (total.before.value, total.before.error) == pytest.approx((2000, 200), rel=0.01)
    assert total.after.value == pytest.approx(2000, rel=0.01)
    assert total.after.error == pytest.approx(2000**0.5, rel=0.1)
    assert "figures/search_vr_mt.png" in figures.render(found)


def test_with_no_signal_the_backgrounds_workspace_gives_the_reported_fit():
    found = two_histograms(systematics={"lumi": {"normalisation": 0.1}})
    model, values, _ = best_fit(found.pyhf_files["background.json"])
    reported = np.sum(list(found.signal.samples["sr_mt"].values()), axis=0)
    assert not found.signal.found
    # The reported samples are without each bin's factor for their statistical error.
    values[model.config.par_slice("accuracy_sr_mt")] = 1.0
    assert model.expected_actualdata(values) == pytest.approx(reported, rel=2e-3)


def test_an_uncertainty_of_ten_is_taken_for_per_cent_in_a_warning():
    samples = {"z": {"inputs": power_law(600, seed=1), "normalisation": 10}}
    warnings = count(power_law(600), samples=samples).warnings
    assert any("normalisation = 10 is an uncertainty of 1,000%" in each for each in warnings)
    samples["z"]["normalisation"] = 1
    assert not any("per cent" in each for each in count(power_law(600), samples=samples).warnings)


def test_the_yields_of_the_cms_card_are_its_rates(samples):
    path = samples / "public/cms_hww_datacards/combined_datacard.txt"
    names = [f"ggH_hww_{jets}j" for jets in range(3)]
    regions = {name: {"channel": name, "edges": range(0, 301, 15)} for name in names}
    found = by_name(count(None, "e mu", background_workspace=path, regions=regions))
    rows = [
        line.split()[1:]
        for line in path.read_text().splitlines()
        if line[:4] in ("bin ", "proc", "rate")
    ]
    rates = {(b, p): float(rate) for b, p, n, rate in zip(*rows[1:], strict=True) if n != "0"}
    ours = {(b, p): each.before.value for b in found for p, each in found[b].samples.items()}
    assert ours == pytest.approx(rates)
