"""The demo's three counts are checked in `test_manual.py`, whose examples need its output."""


def test_a_folder_that_cannot_be_written_is_refused(refusal):
    assert "Give another folder with --out" in refusal("demo --out taken")
