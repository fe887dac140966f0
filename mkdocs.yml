site_name: invcount
site_description: Count the invisible particles in missing-energy events
use_directory_urls: false
theme:
  name: readthedocs
  # It would be loaded from the network.
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - Guides:
      - guides/delphes.md
      - guides/nanoaod.md
      - guides/simulation.md
      - guides/pyhf.md
      - guides/planning.md
      - guides/cluster.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/result.md
      - formats.md
      - generator-formats.md
      - selection.md
      - detectors.md
  - Background:
      - method.md
      - calibration.md
      - theory.md
      - performance.md
      - architecture.md
