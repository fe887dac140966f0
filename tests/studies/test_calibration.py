from collections import Counter
from dataclasses import replace

import pytest

from analyses import outcomes
from analyses.calibration.blind import blind_groups
from analyses.calibration.cases import open_groups
from analyses.calibration.experiments import experiments
from analyses.calibration.tables import Run, tables
from analyses.outcomes import Journal, Outcome
from analyses.samples import Sample


def planned(groups):
    return experiments(case for group in groups for case in group.cases)


@pytest.fixture(autouse=True)
def events_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(outcomes, "EVENTS", tmp_path)


@pytest.mark.parametrize("length", [50, 333, 900])
def test_any_first_runs_are_a_fair_share_of_every_process_and_size(length):
    runs = planned(open_groups(None))
    whole, part = (Counter((r.case.name, r.size) for r in some) for some in (runs, runs[:length]))
    assert all(abs(part[cell] - whole[cell] * length / len(runs)) < 1.2 for cell in whole)


def test_the_blind_part_shares_no_sample_or_size_with_the_open_one():
    blind, seen = planned(blind_groups()), planned(open_groups(None))
    assert len({run.key for run in blind}) == len(blind) >= 300
    assert not {str(run.case.source) for run in blind} & {str(run.case.source) for run in seen}
    assert not {run.size for run in blind} & {run.size for run in seen}


def test_every_sample_holds_the_events_of_all_its_runs():
    runs = planned([*open_groups(None), *blind_groups()])
    from_files = [run for run in runs if isinstance(run.case.source, Sample)]
    assert from_files
    assert not {r.case.name for r in from_files if r.first + r.size > r.case.source.size}


def test_a_study_resumes_after_a_line_that_was_cut_short():
    runs = {key: lambda: Outcome(status="counted", n_allowed=[2]) for key in "ab"}
    first = Journal("study")
    first.complete(runs, jobs=1)
    first.path.write_bytes(first.path.read_bytes()[:-20])

    Journal("study").complete(dict.fromkeys("ab", lambda: Outcome(status="no_fit")), jobs=1)
    saved = Journal("study").outcomes
    assert (saved["a"].n_allowed, saved["b"].status) == ([2], "no_fit")


def test_outcomes_of_another_source_are_shown_only_when_named(monkeypatch):
    old = Journal("study")
    old.complete({"a": lambda: Outcome(status="no_fit")}, jobs=1)
    monkeypatch.setattr(outcomes, "fingerprint", lambda: "changed")
    assert Journal("study").outcomes == {}
    assert list(Journal("study", old.source).outcomes) == ["a"]


def test_a_count_that_raises_is_a_miss():
    groups = open_groups(None)
    run = next(each for each in planned(groups) if each.case.name == "P + X, polarised")
    failed = replace(run, case=replace(run.case, options={"mass": -1})).run()
    assert "InputError" in failed.error

    found = (failed, Outcome(status="counted", n_allowed=[1]))
    text, *_, checks = tables(groups, [Run(run.case, run.size, outcome) for outcome in found])
    header, *_, total = (line.split(" | ") for line in text.splitlines())
    shares = dict(zip(header, total, strict=True))
    assert shares["True n allowed"] == "50.0%"
    assert "The count raised an error | 2 | 50.0%" in checks
