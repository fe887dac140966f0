import pytest

import invcount

W = "simulate --visible l --n 1 --mass 80 --events 200 --out w.root"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--visible 'l, l'", "--n must be from 2"),
        ("--mass nan", "--mass must be from"),
        ("--mass 1e-200", "--mass must be from"),
        ("--width -1", "--width and the other masses"),
        ("--n 2 --invisible-mass 39.99999999999999", "clearly above 80 GeV"),
        ("--recoil inf", "--recoil must be from"),
        ("--events 0", "--events must be at least 1"),
        ("--split one", "Write two counts"),
        ("--visible l,l --n 3 --split 2,2", "sum to 3"),
        ("--visible-mass 1 --visible-mass 2", "once for each of the 1"),
        ("--topology chain", "Use point-like."),
        ("--visible 'l l' --topology chain", "Give --intermediate-mass"),
        ("--visible 'l l' --topology chain --intermediate-mass 80", "between 0 and 80"),
        ("--detector lhcb", "Use none, atlas, cms"),
        ("--detector cms --mass 1", "No event is inside"),
        ("--detector cms --out w.lhe", "write .root"),
        ("--out w.csv", "must end in .root"),
        ("--out taken/w.root", "choose another --out"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(refusal, arguments, message):
    assert message in refusal(f"{W} {arguments}")


def test_events_that_the_detector_loses_are_reported(run):
    status, out, err = run(*W.split(), "--detector", "CMS", "--out", "new/w.root")
    events = invcount.read("new/w.root")
    assert (status, err) == (0, "")
    assert events.attrs["origin"]["level"] == "detector"
    assert f"Wrote {len(events)} events to new/w.root. Another {200 - len(events)} were" in out
