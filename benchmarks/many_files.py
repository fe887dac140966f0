"""Many Delphes files to a histogram, on two cores beside one. Starting the workers is included."""

import shutil
from functools import partial
from pathlib import Path

from delphes import sample_in, to_histogram
from row import Row, in_turn

COPIES = 150


def measure(samples: Path | None, scratch: Path) -> list[Row]:
    copies = [shutil.copyfile(sample_in(samples), scratch / f"{i}.root") for i in range(COPIES)]
    runs = [partial(to_histogram, copies, jobs) for jobs in (1, 2)]
    (one, two), (expected, sample) = in_turn(runs, 3)
    assert sample.histograms == expected.histograms
    return [Row(f"{COPIES} Delphes files on two cores", "one core", two, one)]
