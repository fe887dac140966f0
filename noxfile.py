"""`nox` runs the checks. `nox -s NAME -- ARGUMENTS` runs one check, a study or the benchmarks."""

import nox

nox.needs_version = ">=2024.3.2"
nox.options.default_venv_backend = "uv|virtualenv"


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


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual into site/, with warnings as errors."""
    session.install("-e", ".[docs]")
    session.run("mkdocs", "build", "--strict")


@nox.session(default=False)
def paper(session: nox.Session) -> None:
    """Make the paper's figures and tables again."""
    session.install("-e", ".[pythia]")
    session.run("python", "-m", "analyses.paper")


@nox.session(default=False)
def calibration(session: nox.Session) -> None:
    """Measure how often the count is right."""
    session.install("-e", ".[pythia]")
    session.run("python", "-m", "analyses.calibration", *session.posargs)
    session.run("python", "-m", "analyses.calibration.plans")


@nox.session(default=False)
def neutrinos(session: nox.Session) -> None:
    """Count the neutrinos in known processes."""
    session.install("-e", ".[all]")
    session.run("python", "-m", "analyses.neutrinos", *session.posargs)


@nox.session(default=False)
def benchmarks(session: nox.Session) -> None:
    """Measure each benchmark beside its peer."""
    session.install("-e", ".[test]")
    session.run("python", "benchmarks/run.py", *session.posargs)
