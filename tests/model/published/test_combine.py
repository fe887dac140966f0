"""A Combine datacard has the likelihood that Combine's manual defines."""

import hist
import numpy as np
import pyhf
import pytest
import uproot
from scipy.optimize import brentq
from scipy.stats import norm, poisson

from invcount.errors import InputError
from invcount.inference.fit import refit
from invcount.model.backgrounds import FINEST_ACCURACY
from invcount.model.channel import Channel
from invcount.model.model import Model
from invcount.model.published.combine import translated
from invcount.model.published.constraints import samples_of
from invcount.model.published.datacard import Datacard
from invcount.model.published.spec import read_published
from invcount.spectra.binned import Binned

COUNTING = """\
imax 2
jmax 2
kmax 3
------------
bin low high
observation 25 7
------------
bin low low low high high
process stop top fakes stop top
process 0 1 2 0 1
rate 1.5 20 2.0 3 5
------------
lumi lnN 1.1 1.1 - 1.1 1.1
jes lnN - 0.8/1.3 - - 1.2/0.9
few gmN 4 - - 0.5 - -
"""
SHAPES = """\
imax 1
jmax 2
kmax 1
shapes * * shapes.root $CHANNEL/$PROCESS $CHANNEL/$PROCESS_$SYSTEMATIC
shapes stop * shapes.root stop$MASS
shapes fakes sr shapes.root from_data
bin sr
observation -1
bin sr sr sr
process stop top fakes
process 0 1 2
rate -1 -1 9
jes shape - 0.5 -
"""
TOP, UP, DOWN = np.array([[100.0, 30, 2], [130, 32, 3], [80, 27, 1.8]])
FAKES = np.array([4.0, 4, 1])


@pytest.fixture
def folder(tmp_path):
    def histogram(values, variances=None):
        return Binned(np.arange(4.0), values, values if variances is None else variances).hist()

    with uproot.recreate(tmp_path / "shapes.root") as file:
        file["sr/data_obs"] = histogram(np.array([110.0, 30, 4]))
        file["sr/top"] = histogram(TOP, np.array([25.0, 9, 1]))
        file["sr/top_jesUp"], file["sr/top_jesDown"] = histogram(UP), histogram(DOWN)
        file["from_data"] = histogram(FAKES, np.array([4.0, 4, 2.25]))
        file["plane"] = hist.Hist.new.Reg(3, 0, 3).Reg(2, 0, 2).Double()
    return tmp_path


def read(text, folder, encoding="utf-8"):
    (folder / "card").write_bytes(text.encode(encoding))
    return read_published(str(folder / "card"))


def model_of(text, folder):
    given = pyhf.Workspace(read(text, folder).spec)
    model = given.model(poi_name=None)
    return model, given.data(model)


def point(model, **values):
    found = np.array(model.config.suggested_init())
    for name, value in values.items():
        found[model.config.par_slice(name)] = value
    return found


def expected(model, **values):
    return model.expected_actualdata(point(model, **values))


@pytest.mark.parametrize(("lumi", "jes", "sideband"), [(0.4, 1.5, 3.0), (-2, -1, 6.5), (1, 0, 4)])
def test_a_counting_card_is_poissons_times_its_constraints(lumi, jes, sideband, folder):
    def by_hand(lumi, jes, sideband):
        low, high = (1.3**jes, 0.9**jes) if jes > 0 else (0.8**-jes, 1.2**-jes)
        means = 20 * 1.1**lumi * low + 0.5 * sideband, 5 * 1.1**lumi * high, sideband
        return poisson.logpmf([25, 7, 4], means).sum() + norm.logpdf([lumi, jes]).sum()

    model, data = model_of(COUNTING, folder)
    ours = model.logpdf(point(model, lumi=lumi, jes=jes, few=sideband / 4), data)[0]
    assert ours == pytest.approx(by_hand(lumi, jes, sideband), abs=1e-6)


@pytest.mark.parametrize(("seen", "rates"), [(4, "20 2.0 3 1"), (0, "20 0 3 0")])
def test_a_gmn_may_be_shared_and_may_have_seen_nothing(seen, rates, folder):
    card = COUNTING.replace("20 2.0 3 5", rates).replace("4 - - 0.5 - -", f"{seen} - - 0.5 - 0.25")
    model, data = model_of(card, folder)
    ours = model.logpdf(point(model, few=2.5 / (seen or 1)), data)[0]
    means = 20 + 0.5 * 2.5, 0.25 * 2.5, 2.5
    assert ours == pytest.approx(poisson.logpmf([25, 7, seen], means).sum() + 2 * norm.logpdf(0))


def test_the_signal_is_left_out_with_a_note(folder):
    published = read(SHAPES, folder)
    assert [each["name"] for each in published.spec["channels"][0]["samples"]] == ["top", "fakes"]
    assert published.notes[0].endswith("was left out: stop.")


@pytest.mark.parametrize("pull", [0, 1, 2, -2, -3])
def test_a_shape_of_scale_one_half_reaches_its_histogram_at_two(pull, folder):
    varied = UP if pull > 0 else DOWN
    shape = TOP + abs(pull) / 2 * (varied * TOP.sum() / varied.sum() - TOP)
    top = shape * (varied.sum() / TOP.sum()) ** (abs(pull) / 2)
    assert expected(model_of(SHAPES, folder)[0], jes=pull) == pytest.approx(top + FAKES)


def test_the_second_mode_of_automcstats_interpolates_the_yield_too(folder):
    model, _ = model_of(SHAPES + "* autoMCStats -1 0 2", folder)
    assert expected(model, jes=1) == pytest.approx((TOP + UP) / 2 + FAKES)


def test_a_doubtful_shape_is_a_lnn_where_it_has_no_histogram(folder):
    model, _ = model_of(SHAPES.replace("shape - 0.5 -", "shape? - 1 1.5"), folder)
    assert expected(model, jes=1) == pytest.approx(UP + 1.5 * FAKES)


def test_a_rate_parameter_has_its_wildcards_start_and_range(folder):
    lines = "k rateParam * to* 1.5 [0.5,3]\nq rateParam low fakes 2\nsizes group = k lumi\n"
    model, _ = model_of(COUNTING + lines, folder)
    assert expected(model) == pytest.approx([7.5, 34])
    assert model.config.param_set("k").suggested_bounds == [[0.5, 3]]
    assert read(COUNTING + lines, folder).groups == {"k": "sizes", "lumi": "sizes"}


def test_automcstats_gives_full_bins_one_gaussian_and_sparse_ones_a_term_for_each_process(folder):
    config = model_of(SHAPES + "sr autoMCStats 10", folder)[0].config
    total, top, fakes = (
        config.param_set(f"prop_binsr{name}") for name in ("", "_top", "_fakes_gaussian")
    )
    assert total.suggested_fixed == [False, False, True]
    assert total.width()[:2] == pytest.approx([29**0.5 / 104, 13**0.5 / 34])
    assert top.suggested_fixed == fakes.suggested_fixed == [True, True, False]
    # Four effective events; and an error above the content, which no Poisson has.
    assert (top.pdf_type, top.auxdata[2], fakes.width()[2]) == ("poisson", 4, 1.5)


def reordered(text):
    lines = text.splitlines()
    return "\n".join(lines[place] for place in (2, 12, 13, 14, 10, 9, 8, 7, 5, 4, 1, 0))


@pytest.mark.parametrize(
    ("typed", "encoding"),
    [
        (COUNTING.replace(" ", "\t"), "utf-8"),
        (COUNTING.replace("\n", "\r\n"), "utf-8-sig"),
        (COUNTING.replace("\n", "\r"), "utf-16"),
        (COUNTING.replace("\n", "  # 5 µb, rate 3\n\n  # bin x\n"), "cp1252"),
        (COUNTING.replace("imax 2", "imax * bins").replace("max 3", "max *"), "utf-8"),
        (COUNTING.replace(" - ", " – ").replace("0.9\n", "0.9 the jets' scale\n"), "utf-8"),
        (
            "A card for stops\n" + COUNTING.replace("observ", "Observ").replace("-" * 12, "=="),
            "utf-8",
        ),
        (COUNTING.replace("bin low high\n", ""), "utf-8"),
        (reordered(COUNTING), "utf-8"),
    ],
)
def test_a_card_as_people_type_it_is_the_same(typed, encoding, folder):
    assert read(typed, folder, encoding).spec == read(COUNTING, folder).spec


@pytest.mark.parametrize(
    ("card", "old", "new", "message"),
    [
        (COUNTING, "2.0 3 5", "2.0 3", "11: this row has 4 entries, and needs 5"),
        (COUNTING, "- 1.1 1.1", "- 1.1", "13: this row has 4 entries"),
        (COUNTING, "- 1.1 1.1", "- 1.1 1.1 1.1", "13: this row has 6 entries"),
        (COUNTING, "- 1.1 1.1", "- 1,1 1.1", "13: .*'1,1', is not a number"),
        (COUNTING, "fakes stop top", "fakes stop", "9: this row has 4 entries"),
        (COUNTING, "25 7", "25", "6: this row has 1 entries"),
        (COUNTING, "25 7", "25 -1", "6: the bin 'high' has no observation"),
        (COUNTING, "bin low high", "bin low hihg", "5: these are not the bins of line 8"),
        (COUNTING, "1.5 20", "1.5 -1", "11: 'top' in the bin 'low' needs a histogram"),
        (COUNTING, "1.5 20", "1.5 -3", "11: '-3' is not a number of 0 or more"),
        (COUNTING, "3 5", "3 0", "11: the bin 'high' has no background"),
        (COUNTING, "2 0 1", "2 0 -1", "10: 'top' is both a signal and a background"),
        (COUNTING, "rate", "rates", "11: 'rates' is no keyword. Did you mean 'rate'"),
        (COUNTING, "lumi lnN", "lumi lnU", "13: 'lumi lnU' cannot be read"),
        (COUNTING, "lumi lnN", "lumi shape", "13: a shape needs a histogram"),
        (COUNTING, "jes lnN", "lumi lnN", "14: 'lumi' acts twice"),
        (COUNTING, "0.8/1.3", "0/1.3", "14: '0/1.3' cannot be"),
        (COUNTING, "gmN 4", "gmN 40", "15: N × α is 20"),
        (COUNTING, "few gmN 4 - - 0.5 - -\n", "", "3: kmax is 3, and the card has 2"),
        (COUNTING, "imax 2", "x param 0 1\nimax 2", "1: 'x param' cannot be read"),
        (SHAPES, "jes", "nuisance edit drop top * jes\njes", "13: 'nuisance edit' cannot be read"),
        (SHAPES, "jes", "k rateParam sr top (@0*@1) a,b\njes", "13: .*A formula"),
        (SHAPES, "jes", "k rateParam sr tpo 1\njes", "13: there is no process 'tpo'"),
        (SHAPES, "jes", "k rateParam sr top 1 [2,3]\njes", "13: 'k' starts outside"),
        (SHAPES, "jes", "cr autoMCStats 0\njes", "13: there is no bin 'cr'"),
        (SHAPES, "jes", "jer", "4: shapes.root has no histogram 'sr/top_jerUp'"),
        (SHAPES, "from_data", "form_data", "6: .*no histogram 'form_data'. Did you mean 'from_"),
        (SHAPES, "from_data", "w:pdf", "6: 'w:pdf' is in a RooFit workspace"),
        (SHAPES, "from_data", "plane", "6: 'plane' in shapes.root is a TH2D"),
        (SHAPES, "from_data", "fakes$MASS", "6: .*Write it out"),
        (SHAPES, "sr shapes.root", "sr lost.root", "6: there is no file 'lost.root'"),
        (SHAPES, "sr shapes.root", "sr card", "6: .*cannot be read as ROOT"),
        (SHAPES, "-1 9", "-1 12", "12: 'fakes' .* has the rate 12, and its histogram holds 9"),
        (SHAPES, "observation -1", "observation 150", "8: the bin 'sr' has 150 events"),
    ],
    ids=lambda value: "" if "imax" in value else value[:20],
)
def test_a_fault_is_refused_by_its_file_and_line(card, old, new, message, folder):
    with pytest.raises(InputError, match=f"card, line {message}"):
        read(card.replace(old, new), folder)


def test_a_file_of_another_kind_is_refused(folder):
    with pytest.raises(InputError, match="neither a pyhf workspace in JSON nor a Combine datacard"):
        read_published(str(folder / "shapes.root"))


def test_the_cms_card_gives_combines_significance_and_error(samples):
    path = samples / "public/cms_hww_datacards/combined_datacard.txt"
    spec = translated(Datacard.parse(path.read_text(), str(path)), with_signal=True)
    settings = {each["name"]: each for each in spec["measurements"][0]["config"]["parameters"]}
    channels, parameters = [], {}
    for each in spec["channels"]:
        own, used = samples_of(each, settings, {})
        parameters |= used
        asimov = np.sum([sample.nominal for sample in own], axis=0)
        data = Binned(np.arange(len(asimov) + 1.0), asimov, asimov).hist()
        channels.append(Channel(each["name"], "mt", data, 0 * asimov + FINEST_ACCURACY, own))
    model = Model(None, tuple(parameters.values()), tuple(channels))

    def profile(r):
        return refit(model.fixing({"r": r}), model.column("start")[None], 1e-5).deviance

    low, high = (brentq(lambda r: profile(r) - 1, *ends, xtol=1e-3) for ends in ((0, 1), (1, 2)))
    assert profile(0.0) ** 0.5 == pytest.approx(1.48, rel=0.02)
    assert (high - low) / 2 == pytest.approx(0.68, rel=0.02)
