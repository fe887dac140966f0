"""A sample's size: which weight it has, and which sum of weights belongs to that."""

import json

import awkward as ak
import hist
import numpy as np
import pytest
import uproot
from generator_files import lhe_text, top_pairs
from table_files import write_parquet, write_tree
from typer.testing import CliRunner

import invcount
from invcount.cli.main import app
from invcount.errors import InputError

SIZE, EXPECTED = 200, 1000.0
"""The events in a file, and the cross section times the luminosity."""


def muons(size=SIZE, seed=0, **columns):
    rng = np.random.default_rng(seed)
    pt, phi = rng.uniform(20, 60, size), rng.uniform(0, 3, size)
    found = {"Muon_pt": pt, "Muon_eta": 0 * pt, "Muon_phi": phi, "MET_pt": pt, "MET_phi": phi - 3}
    return found | {name: np.resize(value, size) for name, value in columns.items()}


def write(path, columns, tree="Events", **others):
    """`others` are further trees, as dicts, and histograms."""
    write_tree(path, columns, tree) if columns else uproot.recreate(path).close()
    with uproot.update(path) as file:
        for name, content in others.items():
            if isinstance(content, dict):
                arrays = {key: np.atleast_1d(value) for key, value in content.items()}
                file.mktree(name, {key: a.dtype for key, a in arrays.items()}).extend(arrays)
            else:
                file[name] = content
    return path


def counters(*values):
    made = hist.Hist.new.Reg(len(values), 0, len(values)).Double()
    made[...] = values
    return made


def select(inputs, *, analysis=None, **keys):
    sample = {"inputs": inputs, "cross_section": 10, **keys}
    options = {"visible": "mu", "luminosity": 100, "detector": "none", "jobs": 1}
    data = ak.zip(muons(50, 99))
    return invcount.select(data, samples={"w": sample}, **options | (analysis or {}))


def events(inputs, **keys):
    return select(inputs, **keys).regions[0].backgrounds[0].nominal.total


def warnings(inputs, **keys):
    return " ".join(select(inputs, **keys).warnings)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def skim():
    """A tenth of the generated weight is left."""
    columns = muons(genWeight=[5.0, 5.0, 5.0, -5.0], Generator_weight=[5.0, 5.0, 5.0, -5.0])
    columns |= {"puWeight": np.full(SIZE, 0.9), "final": np.full(SIZE, 0.01)}
    return write("skim.root", columns, Runs={"genEventSumw": [2000.0, 3000.0]})


RECORDS = {
    "none": lambda part, whole: ({}, {}),
    "Runs": lambda part, whole: ({}, {"Runs": {"genEventSumw": part}}),
    "sumWeights": lambda part, whole: (
        {},
        {"sumWeights": {"totalEventsWeighted": part, "dsid": 7}},
    ),
    "CP": lambda part, whole: ({}, {"CutBookkeeper_7_284500_NOSYS": counters(9, part, 9)}),
    "xAH": lambda part, whole: ({}, {"MetaData_EventCount": counters(9, 9, part, 9, 9, 9)}),
    "open data": lambda part, whole: ({"sum_of_weights": whole, "channelNumber": 7}, {}),
    "older open data": lambda part, whole: ({"SumWeights": whole}, {}),
}


@pytest.mark.parametrize("kind", RECORDS)
def test_however_events_are_dealt_into_files_the_yield_is_the_same(kind):
    rng = np.random.default_rng(24)
    weight = rng.normal(3, 2, SIZE)
    generated = muons(mcWeight=weight)
    passes = generated["Muon_pt"] > 40
    skimmed = passes if kind != "none" else np.full(SIZE, True)
    for _ in range(3):
        files = int(rng.integers(3, 6))
        home = rng.integers(1, files, SIZE)
        # One file is left with no event, which without records means that it never had one.
        home[~skimmed & (rng.random(SIZE) < 0.5)] = 0
        names = []
        for number in rng.permutation(files):
            more, others = RECORDS[kind](weight[home == number].sum(), weight.sum())
            columns = generated | {name: np.full(SIZE, value) for name, value in more.items()}
            own = {name: each[skimmed & (home == number)] for name, each in columns.items()}
            names.append(write(f"{number}.root", own, **others))
        found = events(names, analysis={"cut": "mu.pt > 40"})
        assert found == pytest.approx(EXPECTED * weight[passes].sum() / weight.sum())


def test_a_file_with_no_tree_of_events_adds_its_sum(skim):
    write("bare.root", None, Runs={"genEventSumw": 5000.0}, LuminosityBlocks={"run": 1})
    assert events(["bare.root", skim]) == pytest.approx(EXPECTED / 20)


def test_a_file_counts_once_under_two_names_or_with_two_trees(skim):
    assert events([skim, f"./{skim}"]) == pytest.approx(EXPECTED / 10)
    write(
        "two.root",
        muons(genWeight=1.0),
        more=muons(seed=1, genWeight=1.0),
        Runs={"genEventSumw": 4e3},
    )
    assert events(["two.root:Events", "two.root:more"]) == pytest.approx(EXPECTED / 10)


@pytest.mark.parametrize("size", [0, SIZE])
def test_files_must_all_state_their_sums_or_none(skim, size):
    with pytest.raises(InputError, match=r"other.root does not\. Give sum-of-weights"):
        events([skim, write("other.root", muons(size, 1, genWeight=5.0))])


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"column": {"weight": "genWeight * puWeight"}}, 0.9),
        ({"column": {"weight": "Generator_weight"}}, 1),
        ({"column": {"weight": "genWeight / 2 + puWeight * genWeight"}}, 1.4),
        ({"weight": "weight * puWeight"}, 0.9),
        ({"weight": "puWeight * genWeight"}, 0.9),
    ],
)
def test_a_factor_on_the_weight_keeps_the_files_sum(skim, keys, factor):
    assert events(skim, **keys) == pytest.approx(factor * EXPECTED / 10)
    assert not warnings(skim, **keys)


@pytest.mark.parametrize("key", ["column", "weight"])
@pytest.mark.parametrize(
    "text",
    ["genWeight / abs(genWeight)", "genWeight / abs(Generator_weight)", "puWeight", "final"],
)
def test_another_weight_needs_its_own_sum(skim, key, text):
    keys = {key: {"weight": text} if key == "column" else text}
    with pytest.raises(InputError, match=r"samples.w: The weight is .*Give sum-of-weights"):
        events(skim, **keys)
    assert events(skim, sum_of_weights=1, **keys) > 0


def test_no_weight_goes_with_a_sum_only_of_unweighted_events(skim):
    with pytest.raises(InputError, match="The weight is 1, but"):
        events(skim, column={"weight": "none"})
    write("plain.root", muons(), Runs={"genEventSumw": 2000.0, "genEventCount": 2000})
    assert events("plain.root") == pytest.approx(EXPECTED / 10)


def test_the_events_own_sum_does_not_go_with_another_weight():
    write("f.root", muons(genWeight=[4.0, -4.0, 4.0, 4.0], w=300.0))
    assert events("f.root", column={"weight": "genWeight / abs(genWeight)"}) == EXPECTED
    with pytest.raises(InputError, match="Give sum-of-weights"):
        events("f.root", weight="weight / abs(weight)")
    assert "by 300 on average" in warnings("f.root", weight="weight * w")


def test_events_cannot_weigh_more_than_all_that_were_generated():
    with pytest.raises(InputError, match="more than the 100 that"):
        events(write("f.root", muons(genWeight=2.0), Runs={"genEventSumw": 100.0}))


@pytest.mark.parametrize("name", ["weight_mc", "weight_mc_NOSYS", "mcEventWeight"])
def test_atlas_names_of_the_weight_are_read(name):
    write("f.root", muons(**{name: 400.0}))
    assert events("f.root", sum_of_weights=4000 * SIZE) == pytest.approx(EXPECTED / 10)


@pytest.mark.parametrize("columns", [{"weight": 1.1, "weight_mc": 400.0}, {"evt_wgt": 400.0}])
def test_a_column_that_looks_like_the_weight_is_named(columns):
    write("f.root", muons(**columns))
    *_, name = columns
    assert f'column = {{ weight = "{name}" }}' in warnings("f.root", sum_of_weights=1e6)
    assert not warnings("f.root", sum_of_weights=1e6, column={"weight": name})
    assert name in " ".join(invcount.read("f.root").attrs["origin"]["notes"])


@pytest.mark.parametrize("form", ["parquet", "csv", "array", "dict"])
def test_a_sum_in_a_column_is_read_in_every_table(form):
    def table(seed):
        columns = muons(seed=seed, mcWeight=2.0, sum_of_weights=8000.0)
        if form == "csv":
            rows = np.column_stack([*columns.values()])
            np.savetxt(f"{seed}.csv", rows, delimiter=",", header=",".join(columns), comments="")
            return f"{seed}.csv"
        if form == "parquet":
            return write_parquet(f"{seed}.pq", columns)
        return ak.zip(columns) if form == "array" else columns

    assert events([table(0), table(1)]) == pytest.approx(EXPECTED / 10)


def test_data_sets_add_with_a_warning_unless_a_cut_picks_one():
    write("f.root", muons(mcWeight=2.0, channelNumber=[7, 8], sum_of_weights=[1000.0, 3000.0]))
    assert events("f.root") == pytest.approx(EXPECTED / 10)
    assert "2 data sets" in warnings("f.root")
    assert events("f.root", cut="channelNumber == 7") == pytest.approx(EXPECTED / 5)
    with pytest.raises(InputError, match="A cut picks a data set"):
        events(write("g.root", muons(channelNumber=[7, 8])), cut="channelNumber == 7")


def test_a_mass_point_has_its_own_sum():
    sums = {"genEventSumw": 0.0, "genEventSumw_A": 500.0, "genEventSumw_B": 900.0}
    write(
        "a.root",
        muons(genWeight=1.0, GenModel_A=[True, False], GenModel_B=[False, True]),
        Runs=sums,
    )
    write("b.root", muons(seed=1, genWeight=1.0, GenModel_B=True), Runs={"genEventSumw_B": 2100.0})
    assert events(["a.root", "b.root"], cut="GenModel_A") == pytest.approx(EXPECTED / 5)
    assert events(["a.root", "b.root"], cut="GenModel_B == 1") == pytest.approx(EXPECTED / 10)
    with pytest.raises(InputError, match="no cut picks one"):
        events("a.root")


def test_the_cut_bookkeeper_is_the_last_of_all_executed_events():
    write("f.root", muons(mcEventWeight=2.0), "CollectionTree")
    keepers = {
        "name": [["AllExecutedEvents"] * 3 + ["PHYSLITEKernel"]],
        "inputStream": [["StreamAOD", "StreamAOD", "StreamDAOD_PHYS", "StreamAOD"]],
        "cycle": [[0, 2, 3, 4]],
        "sumOfEventWeights": [[1.0, 4000.0, 500.0, 400.0]],
    }
    with uproot.update("f.root") as file:
        file.mkrntuple("MetaData", ak.Array({"CutBookkeepersAux": ak.Array(keepers)}))
    assert events("f.root") == pytest.approx(EXPECTED / 10)


def test_tree_makers_weights_sum_to_its_cross_section():
    write("f.root", muons(Weight=50 / 2000, CrossSection=50.0, NumEvents=2000.0))
    assert events("f.root") == pytest.approx(EXPECTED / 10)


@pytest.mark.parametrize(
    "others",
    [
        {"h_sumOfWeights": counters(1, 2)},
        {"sumWeights": {"total": 1e4}},
        {"CutBookkeepers": {"value": 1e4}},
        {"MetaData": {"CutBookkeepersAux.sumOfEventWeights": 1e4}},
    ],
    ids=lambda others: next(iter(others)),
)
def test_a_sum_in_an_unknown_form_is_asked_for(others):
    write("f.root", muons(mcWeight=2.0), **others)
    with pytest.raises(InputError, match=f"{next(iter(others))}, which looks like a sum"):
        events("f.root")
    assert events("f.root", sum_of_weights=4000) == pytest.approx(EXPECTED / 10)


def test_records_that_are_not_used_are_named(skim):
    write("f.root", muons(mcWeight=2.0, sum_of_weights=4e3, xsec=8.0, kfac=2.0, filteff=0.5))
    assert "8 pb in xsec * kfac * filteff is not used" in warnings("f.root")
    assert not warnings("f.root", cross_section=None, weight="weight * xsec / sum_of_weights")
    assert "It has no cross-section" in warnings(skim, cross_section=None)
    assert "Its files' 5000 " in warnings(skim, sum_of_weights=500)
    assert "cutflow" in warnings(write("g.root", muons(), cutflow=counters(900, 200)))
    assert "Runs" in warnings(invcount.read(skim))
    with pytest.raises(InputError, match="Give sum-of-weights"):
        events("f.root", weight="weight * xsec / sum_of_weights")


def test_a_cut_that_only_a_sample_has_is_warned_of(skim):
    said = warnings(skim, cut=["mu.pt > 40", "met>21"], analysis={"cut": "met > 21 and mt > 1"})
    assert "samples.w has the cut 'mu.pt > 40', and the data do not have it" in said
    assert "samples.w lacks the data's cut 'mt > 1'" in said


@pytest.mark.parametrize(
    ("side", "is_warned_of"),
    [
        ({"weight": "puWeight"}, True),
        ({"column": {"weight": "puWeight"}}, True),
        ({"weight": "weight * puWeight"}, False),
        ({"weight": "genWeight * 1.1"}, False),
    ],
)
def test_a_scale_factor_in_place_of_the_weight_is_warned_of(skim, side, is_warned_of):
    said = warnings(skim, analysis={"systematics": {"pileup": {"up": side}}})
    assert ('"weight * puWeight" was meant' in said) == is_warned_of


def test_a_variation_may_be_a_named_weight_of_a_generator_file(tmp_path):
    text = lhe_text(top_pairs(20)).decode()
    (tmp_path / "f.lhe").write_text(
        text.replace("</event>", "<rwgt><wgt id='up'>7</wgt></rwgt>\n</event>")
    )
    systematics = {"scale": {"up": {"column": {"weight": "up"}}}}
    analysis = select("f.lhe", cross_section=None, analysis={"systematics": systematics})
    assert analysis.regions[0].backgrounds[0].systematics["scale"]["up"].total == 7 * 20


def test_inspect_shows_the_arithmetic(skim):
    write("f.root", muons(mcWeight=2.0, sum_of_weights=4e3, xsec=8.0, kfac=2.0))
    text = CliRunner().invoke(app, ["inspect", "f.root"]).output
    for part in (
        "mcWeight",
        "4,000 (the column sum_of_weights)",
        "16 pb",
        "1.6 events for each 1/pb",
    ):
        assert part in text
    found = json.loads(CliRunner().invoke(app, ["inspect", skim, "--json"]).output)
    assert (found["weight"], found["sum_of_weights"], found["generated_weight"]) == (
        "genWeight",
        500,
        5000,
    )


def test_a_dict_of_arrays_is_events_and_a_dict_of_those_is_by_region():
    regions = {"a": {"inputs": muons(30, 5)}, "b": {"inputs": muons(40, 6)}}
    assert events(muons()) == pytest.approx(EXPECTED)
    by_region = {"a": muons(), "b": {name: list(each) for name, each in muons(70).items()}}
    found = select(by_region, cross_section=None, analysis={"regions": regions})
    assert [each.backgrounds[0].nominal.total for each in found.regions] == [SIZE, 70]
    json.dumps(found.settings.stored())


def test_invisible_is_refused_or_named_where_it_cannot_apply(tmp_path):
    columns = {
        "Muon.PT": [[30.0]],
        "Muon.Phi": [[0.0]],
        "MissingET.MET": [9.0],
        "MissingET.Phi": [3.0],
    }
    delphes = write_parquet("delphes.parquet", columns)
    with pytest.raises(InputError, match="`invisible` cannot apply"):
        invcount.select(delphes, visible="mu", invisible=1000022)
    (tmp_path / "f.lhe").write_bytes(lhe_text(top_pairs(20)))
    found = invcount.select("f.lhe", visible="mu", invisible=5, samples={"w": {"inputs": delphes}})
    assert "does not apply to delphes.parquet" in " ".join(found.warnings)
