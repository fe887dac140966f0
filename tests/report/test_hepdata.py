"""The HEPData submission and the cabinetry configuration, as those tools read them."""

import cabinetry
import pytest
import yaml
from drawn_spectra import count, one_parent
from hepdata_validator.full_submission_validator import FullSubmissionValidator
from made_up_result import made_up_result

from invcount.records import Category, Impact
from invcount.report import hepdata
from invcount.support.yaml_text import as_yaml

# The validator leaves its files open.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")

AWKWARD = ["no", "1e3", "2017-2018", "a: [b] # c", "!!python/name:os.x", "~", "é\n---\n", "x" * 90]


def problems(folder):
    validator = FullSubmissionValidator()
    validator.validate(directory=str(folder))
    return [each.message for found in validator.get_messages().values() for each in found]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    return count(one_parent(1, 300), n=[1, 2], out=folder), folder


def test_the_validator_accepts_a_result_and_its_tables_hold_the_fits(saved):
    result, folder = saved
    assert problems(folder / "hepdata") == []
    _, *entries = yaml.safe_load_all((folder / "hepdata/submission.yaml").read_bytes())
    tables = {
        each["name"]: yaml.safe_load((folder / "hepdata" / each["data_file"]).read_bytes())
        for each in entries
    }
    assert list(tables) == ["1. Verdict", "2. Spectrum: mt", "3. Fits: mt", "4. Impacts"]
    data, _, _, second, _ = (
        [cell["value"] for cell in column["values"]]
        for column in tables["3. Fits: mt"]["dependent_variables"]
    )
    assert data == result.channels[0].window.values
    assert second == pytest.approx(result.hypotheses[1].expected["mt"])


def test_any_name_stays_text_in_a_valid_submission(tmp_path):
    result = made_up_result(extras=True)
    first = result.channels[0]
    changes = {
        "channels": [first, *(first.model_copy(update={"name": name}) for name in AWKWARD)],
        "categories": [
            Category(name=n, channel="no", cuts=n, window=first.window) for n in AWKWARD
        ],
        "impacts": [Impact(group=n, parameters=[], rival=1, lead=1, cost=0) for n in AWKWARD],
    }
    files = hepdata.submission(result.model_copy(update=changes))
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    assert problems(tmp_path) == []
    groups, _ = yaml.safe_load(files[f"table_{len(files) - 1}.yaml"])["dependent_variables"]
    assert [cell["value"] for cell in groups["values"]] == AWKWARD
    assert yaml.safe_load(as_yaml(["\udc80"])) == ["\\udc80"]


def test_cabinetry_plots_a_workspace_in_its_bins(saved):
    result, folder = saved
    config = cabinetry.configuration.load(folder / "cabinetry.yaml")
    model, data = cabinetry.model_utils.model_and_data(result.pyhf_files["workspaces/n1.json"])
    prediction = cabinetry.model_utils.prediction(model, fit_results=cabinetry.fit.fit(model, data))
    (drawn,) = cabinetry.visualize.data_mc(
        prediction, data, config=config, close_figure=True, save_figure=False
    )
    edges = result.channels[0].window.edges
    assert drawn["figure"].axes[0].get_xlim() == pytest.approx((edges[0], edges[-1]))
