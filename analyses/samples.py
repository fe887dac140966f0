"""The studies' event files: made on first use, or taken ready from a folder."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import awkward as ak

import invcount
from analyses.delphes import Detector, simulate
from analyses.generate import cached, find_process, generate
from analyses.processes import Process

CMS, ATLAS = Detector("CMS"), Detector("ATLAS")


@dataclass(frozen=True)
class Sample:
    """With no detector, it is at parton level. `ready` is a file that stands in for it."""

    process: Process | str
    size: int
    detector: Detector | None = None
    seed: int = 1
    ready: Path | None = None

    def __str__(self) -> str:
        if self.ready:
            return self.ready.name
        name = find_process(self.process).name
        return f"{name}-{self.detector or 'parton'}-{self.size}-{self.seed}"

    def path(self) -> Path:
        if self.ready:
            return self.ready
        if self.detector:
            return simulate(self.process, self.size, self.detector, self.seed)
        return generate(self.process, self.size, self.seed)

    def prepare(self) -> Path:
        """The events as `invcount.read` gives them, in Parquet, which loads much faster."""
        path = self.path()

        def make(folder: Path) -> Path:
            ak.to_parquet(invcount.read(path), folder / "events.parquet", compression="lz4")
            return folder / "events.parquet"

        recipe = f"{path.resolve()} {path.stat().st_mtime_ns} {fingerprint('readers')}"
        return cached(f"read/{self}.parquet", recipe, make)

    def events(self, size: int, first: int = 0) -> ak.Array:
        if str(self) not in _loaded:
            _loaded[str(self)] = ak.from_parquet(self.prepare())
        events = _loaded[str(self)][first : first + size]
        if len(events) < size:
            raise ValueError(f"{self.path()} has fewer than {first + size:,} events")
        return events


_loaded: dict[str, ak.Array] = {}

# By the names under which a folder of ready samples holds them.
_NAMED = {
    "h180_ww.lhe.gz": Sample("h180", 20_000),
    "squark_cascade.lhe.gz": Sample("squark_cascade", 10_000),
    "w_munu.root": Sample("w_munu", 30_000, CMS),
    "w_munu_pileup.root": Sample("w_munu", 12_000, Detector("CMS", pile_up=20)),
    "h180_ww_llnunu.root": Sample("h180", 25_000, CMS),
    "ww_dilepton.root": Sample("ww", 15_000, CMS),
    "ttbar_dilepton.root": Sample("ttbar", 20_000, CMS),
    "wprime1000_taunu_mu.root": Sample("wprime_tau_polarised", 25_000, CMS),
    "smuon500_100.root": Sample("smuon_500_n2", 10_000, CMS),
    "z3_double500_100.root": Sample("smuon_500_n4", 10_000, CMS),
    "smuon450_100.root": Sample("smuon_450_n2", 6000, CMS, seed=12),
    "z3_double450_100.root": Sample("smuon_450_n4", 6000, CMS, seed=14),
    "z3_mixed500_100.root": Sample("smuon_500_mixed", 10_000, CMS),
    "unequal500_300_100.root": Sample("unequal_500_300", 8000, CMS),
    "squark1200_300.root": Sample("squark_1200_300", 8000, ATLAS),
    "znunu_jets.root": Sample("z_jet", 10_000, ATLAS),
    "gluino1400_300.root": Sample("gluino_1400", 6000, CMS),
}


def named(file: str, folder: Path | None) -> Sample:
    """The sample of this name in `folder`, or the project's own where the folder lacks it."""
    if folder and (folder / file).exists():
        ready = folder / file
        return replace(_NAMED.get(file) or Sample(file, len(invcount.read(ready))), ready=ready)
    if file not in _NAMED:
        raise SystemExit(f"The studies cannot make {file}. Give a folder that has it.")
    return _NAMED[file]


def folder_argument(text: str) -> Path:
    """For argparse. A mistyped folder would otherwise have every sample made anew."""
    if not Path(text).is_dir():
        raise SystemExit(f"{text} is not a folder. Leave the option out to have the samples made.")
    return Path(text).absolute()


@cache
def fingerprint(part: str = "") -> str:
    """Changes with any file of the invcount that is imported, or of this one of its packages."""
    root = Path(invcount.__file__).parent / part
    digest = hashlib.sha256()
    for path in sorted(root.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:10]
