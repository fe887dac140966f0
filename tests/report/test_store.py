import errno
import json
import os
import signal
from importlib import resources
from pathlib import Path

import jsonschema
import pytest
import uproot
from made_up_result import STATUSES, made_up_result

import invcount
from invcount.errors import InputError
from invcount.options.settings import Settings
from invcount.report import figures, store

SCHEMA = resources.files("invcount.report").joinpath("result.schema.json").read_text("utf-8")


@pytest.fixture(autouse=True)
def _quick_figures(monkeypatch):
    """Drawing has its own tests."""
    monkeypatch.setattr(figures, "render", lambda result: {f"figures/{result.status}.png": b"png"})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit(folder, **changes):
    path = folder / "result.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | changes))


def test_the_shipped_schema_is_current():
    assert store.schema() == SCHEMA, "write store.schema() to result.schema.json"


@pytest.mark.parametrize("status", STATUSES)
def test_a_saved_result_follows_the_schema_and_reopens_whole(tmp_path, status):
    result = made_up_result(status, extras=True)
    result.save(tmp_path / "a" / "b")
    stored = json.loads((tmp_path / "a/b/result.json").read_bytes(), parse_constant=pytest.fail)
    jsonschema.validate(stored, json.loads(SCHEMA))
    assert invcount.load(tmp_path / "a/b") == result
    assert invcount.load(str(tmp_path / "a/b/result.json")) == result
    assert Settings.gather({}, tmp_path / "a/b/settings.toml").stored() == result.settings


def test_the_root_file_holds_the_data_and_each_fit(tmp_path):
    result = made_up_result()
    result.save(tmp_path)
    window = result.channels[0].window
    with uproot.open(tmp_path / "histograms.root") as file:
        assert file["mt/spectrum"].values().tolist() == result.channels[0].spectrum.values
        assert file["mt/window"].axis().edges().tolist() == window.edges
        assert file["mt/window"].variances().tolist() == window.variances
        assert file["mt/expected_n3"].values().tolist() == result.hypotheses[2].expected["mt"]


def test_a_new_result_clears_the_earlier_one_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("figures").mkdir()
    mine = ["notes.json", "figures/mine.png", "settings.toml"]
    for name in mine:
        Path(name).write_text("mine")
    made_up_result().save(".")
    made_up_result("too_few_events").save(".")
    kept = {str(path) for path, content in contents(Path()).items() if content == b"mine"}
    assert kept == {"notes.json", "figures/mine.png", "settings.toml.bak"}
    assert {path.as_posix() for path in Path().rglob("*")} - kept == {
        *("result.json", "report.html", "settings.toml", "histograms.root"),
        *("figures", "figures/too_few_events.png"),
    }


def test_a_full_disk_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    made_up_result().save(tmp_path)
    before, room = contents(tmp_path), [1, 2, 3]

    def fsync(descriptor):
        if not room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        room.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space left"):
        made_up_result("no_fit").save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("renames", [1, 4, 9, 10, 14, 18])
def test_ctrl_c_during_the_swap_leaves_the_earlier_result_whole(tmp_path, monkeypatch, renames):
    made_up_result().save(tmp_path)
    before, done, rename = contents(tmp_path), [], Path.rename

    def interrupted(source, target):
        done.append(rename(source, target))
        if len(done) == renames:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        made_up_result("no_fit").save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "Upgrade invcount"),
        ({"format_version": None}, "not an invcount result"),
        ({"status": "unsure"}, "damaged at status"),
        ({"files": ["../outside.json"]}, "no result file in its folder"),
        ({"files": ["link/outside.json"]}, "no result file in its folder"),
    ],
)
def test_a_newer_or_altered_file_is_refused_and_never_reaches_outside(tmp_path, changes, message):
    out, outside = tmp_path / "out", tmp_path / "outside.json"
    made_up_result().save(out)
    outside.write_text("{}")
    (out / "link").symlink_to(tmp_path)
    edit(out, **changes)
    with pytest.raises(InputError, match=message):
        invcount.load(out)
    made_up_result().save(out)
    assert outside.exists()


@pytest.mark.parametrize("name", ["result.json", "workspaces/n2.json"])
def test_a_cut_file_is_named(tmp_path, name):
    made_up_result().save(tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:20])
    with pytest.raises(InputError, match=f"{Path(name).name} is damaged"):
        invcount.load(tmp_path)


def test_a_result_file_sent_alone_opens_with_a_warning(tmp_path, caplog):
    made_up_result().save(tmp_path / "out")
    (tmp_path / "out/result.json").rename(tmp_path / "sent.json")
    assert invcount.load(tmp_path / "sent.json").n_allowed == [2]
    assert "workspaces/n1.json" in caplog.text


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot catch SIGTERM")
def test_sigterm_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    def terminated(source, target):
        rename(source, target)
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        signal.raise_signal(signal.SIGTERM)

    made_up_result().save(tmp_path)
    before, rename = contents(tmp_path), Path.rename
    monkeypatch.setattr(Path, "rename", terminated)
    with pytest.raises(SystemExit, match="143"):
        made_up_result("ambiguous").save(tmp_path)
    assert contents(tmp_path) == before
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
