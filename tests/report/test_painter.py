import subprocess
import sys

from made_up_result import made_up_result

from invcount.report import figures

SCRIPT = """
import sys
from invcount.records import Outcome
from invcount.report.painter import painter

result = Outcome.model_validate_json(sys.stdin.read())
with painter(spare_core=True) as paint:
    files = paint(result)()
assert "matplotlib" not in sys.modules
sys.stdout.buffer.write(files["figures/spectrum_mt.png"])
"""


def test_the_second_process_draws_the_same_figures_and_spares_this_one_matplotlib():
    result = made_up_result("too_few_events")
    given = result.model_dump_json().encode()
    drawn = subprocess.run([sys.executable, "-c", SCRIPT], input=given, capture_output=True)
    assert drawn.stderr == b""
    assert drawn.stdout == figures.render(result)["figures/spectrum_mt.png"]
