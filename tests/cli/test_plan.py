import csv

import numpy as np
import pytest

from invcount.simulation.reach import SIZES, Plan

W = "plan --visible l --n 2 --mass 80 --events 20000 --jobs 1"
AGAINST_THREE = ["--rivals", "3", "--known", "invisible-mass,width", "--cut", "l.phi > 0"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--rivals 2", "other than the true one"),
        ("--rivals 9", "--rivals cannot be '9'"),
        ("--known spin", "Use mass, width, invisible-mass"),
        ("--events 100", "Raise --events"),
        ("--mass 1 --detector cms", "check --mass"),
        ("--observable mt2", "use --observable mt"),
        ("--out taken", "Give another folder with --out"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(refusal, arguments, message):
    assert message in refusal(f"{W} {arguments}")


def test_a_plan_writes_its_table_and_plot(run, tmp_path):
    status, out, err = run(*W.split(), *AGAINST_THREE, "--assume", "phase-space")
    assert (status, err) == (0, "")
    assert "\nn = 3 " in out
    files = {path.name: path.read_bytes() for path in (tmp_path / "invcount-plan").iterdir()}
    assert (files.pop("plan.png")[1:4], files.pop("plan.pdf")[1:4]) == (b"PNG", b"PDF")
    three, five = csv.DictReader(files.pop("plan.csv").decode().splitlines())
    assert not files
    assert 50 < int(three["selected_events"]) < int(five["selected_events"])
    assert int(five["produced_events"]) == pytest.approx(2 * int(five["selected_events"]), rel=0.03)


def test_a_significance_out_of_reach_has_empty_cells_and_a_remedy(run, tmp_path):
    """With the shape of m_I free, three invisibles imitate two."""
    status, out, _ = run(*W.split(), *AGAINST_THREE)
    assert status == 0
    assert "out of reach" in out
    assert "--assume" in out
    # Between seeds the curve ends at 3.6 ± 0.4σ, so the row of 3σ may be either.
    _, five = csv.DictReader((tmp_path / "invcount-plan/plan.csv").read_text().splitlines())
    assert (five["selected_events"], five["produced_events"]) == ("", "")


def test_a_curve_that_ends_at_four_sigma_fills_only_the_row_of_three(tmp_path):
    curve = np.minimum(np.log10(SIZES), 4.0)
    Plan(2, {3: curve}, efficiency=0.5).save(tmp_path)
    assert (tmp_path / "plan.csv").read_text().splitlines()[1:] == ["2,3,3,1000,2000", "2,3,5,,"]
