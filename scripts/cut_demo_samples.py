"""Cut the three samples of `invcount demo` from the full ones.

Usage: python scripts/cut_demo_samples.py SAMPLES

SAMPLES holds delphes/smuon500_100.root and delphes/w_munu.root (Pythia 8.317 through Delphes 3.5.1
with its CMS card), and parton/h180_ww.lhe.gz (Pythia 8.317, hard process and decays only).
"""

import gzip
import io
import sys
from pathlib import Path

import awkward as ak
import uproot

DATA = Path(__file__).parents[1] / "src" / "invcount" / "data"
LEAVES = {"Muon": ("PT", "Eta", "Phi"), "MissingET": ("MET", "Phi")}
LHE_EVENTS = 5000


def cut_delphes(source: Path, target: Path) -> None:
    """Every event, with only the muon and MET leaves, under their Delphes names."""
    with uproot.open(source) as file:
        branches = {
            name: ak.zip({leaf: file["Delphes"][f"{name}.{leaf}"].array() for leaf in leaves})
            for name, leaves in LEAVES.items()
        }
    with uproot.recreate(target, compression=uproot.ZLIB(9)) as file:
        tree = file.mktree(
            "Delphes",
            {name: branch.type.content for name, branch in branches.items()},
            counter_name=lambda name: f"{name}_size",
            field_name=lambda name, leaf: f"{name}.{leaf}",
        )
        tree.extend(branches)


def cut_lhe(source: Path, target: Path) -> None:
    """The first events, without the generator's comment lines."""
    kept, events = io.BytesIO(), 0
    with gzip.open(source) as lines:
        while events < LHE_EVENTS:
            line = next(lines)
            events += line.startswith(b"</event>")
            if not line.startswith(b"#"):
                kept.write(line)
    target.write_bytes(gzip.compress(kept.getvalue() + b"</LesHouchesEvents>\n", mtime=0))


if __name__ == "__main__":
    samples = Path(sys.argv[1])
    cut_delphes(samples / "delphes" / "smuon500_100.root", DATA / "smuons.root")
    cut_delphes(samples / "delphes" / "w_munu.root", DATA / "w_munu.root")
    cut_lhe(samples / "parton" / "h180_ww.lhe.gz", DATA / "h_ww.lhe.gz")
