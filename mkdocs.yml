site_name: invcount
site_description: Count the invisible particles in missing-energy events
use_directory_urls: false
theme:
  name: readthedocs
  # It would be loaded from the network.
  highlightjs: false
extra_css: [style.css]
hooks: [scripts/notebook_pages.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Start here:
      - tutorial.md
      - guides/search.md
      - guides/published.md
  - Your events:
      - formats.md
      - guides/delphes.md
      - guides/nanoaod.md
      - generator-formats.md
      - selection.md
      - detectors.md
  - Your analysis:
      - guides/analysis.md
      - normalisation.md
      - guides/simulation.md
      - guides/planning.md
      - guides/pyhf.md
      - guides/cluster.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - notebooks/steps.ipynb
      - reference/api.md
      - reference/result.md
  - Background:
      - method.md
      - calibration.md
      - theory.md
      - performance.md
      - architecture.md
