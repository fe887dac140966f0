#!/usr/bin/env -S uv run --script
# /// script
# dependencies = ["nox>=2025.2.9"]
# ///
"""`nox` runs the checks. `nox -s NAME -- ARGUMENTS` runs one check, a study or the benchmarks."""

import os
import shutil
from pathlib import Path

import nox

nox.needs_version = ">=2025.2.9"
nox.options.default_venv_backend = "uv|virtualenv"

LARGEST_WHEEL = 5_000_000


@nox.session
def lint(session: nox.Session) -> None:
    """Check the style and formatting of all code."""
    session.install("-e", ".[lint]")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")


@nox.session
def types(session: nox.Session) -> None:
    """Check the types of the package."""
    session.install("-e", ".[all,lint]")
    session.run("mypy")


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests."""
    session.install("-e", ".[test]")
    session.run("pytest", *(session.posargs or ["-n", "auto"]))


@nox.session(default=False, python="3.11", venv_backend="uv")
def lowest(session: nox.Session) -> None:
    """Run the tests on the oldest Python, with the lowest versions that pyproject.toml allows."""
    session.install("--resolution=lowest-direct", "-e", ".[all]")
    # The tools of the tests have no lower bounds, and must leave those versions as they are.
    held = Path(session.create_tmp(), "lowest.txt")
    held.write_text(
        str(session.run("uv", "pip", "freeze", "-q", "--exclude-editable", silent=True))
    )
    session.install("--constraint", str(held), "-e", ".[test]")
    # Old releases use what newer libraries beneath them have since deprecated.
    session.run("pytest", "-Wignore::DeprecationWarning", *(session.posargs or ["-n", "auto"]))


@nox.session(default=False, python="3.14")
def newest(session: nox.Session) -> None:
    """Run the tests on the newest Python."""
    tests(session)


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual into site/, with warnings as errors."""
    session.install("-e", ".[docs]")
    session.run("mkdocs", "build", "--strict")


@nox.session(default=False)
def pictures(session: nox.Session) -> None:
    """Make the pictures, tables and outputs in the README and the manual again."""
    session.install("-e", ".[notebooks]", "cabinetry")
    session.run("python", "scripts/refresh_manual.py", *session.posargs)
    if not session.posargs:
        for script in ("reference_tables", "method_sketches", "examples"):
            session.run("python", f"scripts/{script}.py")


@nox.session(default=False)
def package(session: nox.Session) -> None:
    """Review the repository, build the wheel, and run its demo outside the checkout."""
    session.install("build", "sp-repo-review[cli]")
    session.run("sp-repo-review", "--show=err", ".")
    shutil.rmtree("dist", ignore_errors=True)
    session.run("python", "-m", "build")
    (wheel,) = Path("dist").glob("*.whl")
    if wheel.stat().st_size > LARGEST_WHEEL:
        session.error(f"{wheel} is larger than {LARGEST_WHEEL:,} bytes")
    session.install(str(wheel))
    session.chdir(session.create_tmp())
    session.run("invcount", "demo")


@nox.session(default=False)
def paper(session: nox.Session) -> None:
    """Make the paper's figures and tables again."""
    session.install("-e", ".[pythia]")
    session.run("python", "-m", "analyses.paper")


@nox.session(default=False)
def calibration(session: nox.Session) -> None:
    """Measure how often the count is right."""
    _run_with_generators(session, "analyses.calibration")


@nox.session(default=False)
def dark_matter(session: nox.Session) -> None:
    """Count heavy invisibles, at parton level and behind a detector."""
    _run_with_generators(session, "analyses.dark_matter")


@nox.session(default=False)
def steadiness(session: nox.Session) -> None:
    """Count the same events with other seeds, turned, rounded, and with a worse MET."""
    _run_with_generators(session, "analyses.steadiness")


@nox.session(default=False)
def undeclared_cuts(session: nox.Session) -> None:
    """Count Standard Model events behind cuts that are not declared."""
    _run_with_generators(session, "analyses.undeclared_cuts")


@nox.session(default=False)
def squark_search(session: nox.Session) -> None:
    """A mock search over Z + jets, with an analysis file."""
    session.install("cabinetry[contrib]")
    _run_with_generators(session, "analyses.squark_search")


@nox.session(default=False)
def slepton_search(session: nox.Session) -> None:
    """A mock search that sets two named models against each other, from its plan to its result."""
    _run_with_generators(session, "analyses.slepton_search")


@nox.session(default=False)
def atlas_sleptons(session: nox.Session) -> None:
    """What ATLAS's published search in two leptons could count."""
    _run_with_generators(session, "analyses.atlas_sleptons")


@nox.session(default=False)
def cms2012(session: nox.Session) -> None:
    """W → μν over its backgrounds, in real events."""
    session.install("-e", ".")
    session.run("python", "-m", "analyses.cms2012", *session.posargs)


@nox.session(default=False)
def plans(session: nox.Session) -> None:
    """Check `invcount plan` against pseudo-experiments."""
    session.install("-e", ".")
    session.run("python", "-m", "analyses.calibration.plans")


@nox.session(default=False)
def neutrinos(session: nox.Session) -> None:
    """Count the neutrinos in known processes."""
    session.install("-e", ".[all]")
    session.run("python", "-m", "analyses.neutrinos", *session.posargs)


@nox.session(default=False)
def benchmarks(session: nox.Session) -> None:
    """Measure each benchmark beside its peer."""
    session.install("-e", ".[benchmarks]")
    session.run("python", "benchmarks/run.py", *session.posargs)


def _run_with_generators(session: nox.Session, study: str) -> None:
    """Run a study with Pythia, and with the Delphes on the PATH or else one from conda-forge."""
    session.install("-e", ".[pythia,parquet]")
    home = (session.cache_dir / "delphes").absolute()
    path = os.pathsep.join([os.environ["PATH"], str(home / "bin")])
    installer = next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)
    # With no installer the study still runs, until it has to make a Delphes sample.
    if installer and not shutil.which("DelphesPythia8", path=path):
        create = ["create", "--yes", "--prefix", str(home), "--override-channels"]
        session.run(installer, *create, "--channel", "conda-forge", "delphes=3.5.1", external=True)
    session.run("python", "-m", study, *session.posargs, env={"PATH": path})


if __name__ == "__main__":
    nox.main()
