"""Search ATLAS's observations, search them again with sleptons added, and plan for more data."""

import argparse
from pathlib import Path

import invcount
from analyses.atlas_sleptons.injected import CONFIG, with_sleptons
from analyses.samples import folder_argument, named

CROSS_SECTION = 2 * 0.674e-3
"""In pb: left- and right-handed sleptons of 500 GeV, in two flavours."""
LUMINOSITIES = (139, 3000)
"""In 1/fb. The first is the workspace's."""
INJECTED = 400


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workspace", type=Path, help="The background-only likelihood.")
    parser.add_argument("--delphes", type=folder_argument, help="A folder of ready samples.")
    parser.add_argument("--out", type=Path, default=Path("atlas-sleptons"))
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    workspace, out, jobs = options.workspace, options.out, options.jobs
    if not workspace.is_file():
        raise SystemExit(f"{workspace} is not a file. README.md says where the workspace is.")

    def count(path: Path, name: str) -> invcount.Result:
        return invcount.count(config=CONFIG, background_workspace=path, out=out / name, jobs=jobs)

    observed = count(workspace, "observed")
    print(f"== As observed\n{observed}\n")
    sleptons = named("smuon500_100.root", options.delphes).path()
    injected = with_sleptons(workspace, sleptons, INJECTED, out / "injected.json")
    print(f"== With {INJECTED} slepton events added\n{count(injected, 'injected')}\n")
    # A result's settings.toml names the workspace that it was made with.
    outlook = invcount.plan(
        config=out / "observed" / "settings.toml",
        signal=sleptons,
        signal_cross_section=CROSS_SECTION,
        scale=[each / LUMINOSITIES[0] for each in LUMINOSITIES],
        out=out / "plan",
        jobs=jobs,
    )
    print(f"== Expected\n{outlook}")


if __name__ == "__main__":
    main()
