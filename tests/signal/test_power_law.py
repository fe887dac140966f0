import hist
import numpy as np

from invcount.model.channel import Channel
from invcount.signal.power_law import PowerLaw


def test_a_law_that_ends_below_the_bins_keeps_positive_yields():
    data = hist.Hist.new.Reg(10, 100, 200).Weight().fill(np.linspace(100, 199, 50))
    law = PowerLaw(Channel("mt", "mt", data, np.full(10, 0.01)), ())
    widths = np.geomspace(1e-12, 1e-7, 200)
    fixed = {"mu": 1.0, "mass": 80.0, "exponent": 0.5, "tilt": 0.0, "resolution": 0.004}
    values = {name: np.full_like(widths, value) for name, value in fixed.items()}
    expected = law.expected(values | {"width": widths})
    assert (expected > 0).all()
    np.testing.assert_allclose(expected.sum(axis=1), 50)
