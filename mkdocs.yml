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
  - tutorial.md
  - Notebooks:
      - notebooks/first_count.ipynb
      - notebooks/steps.ipynb
      - notebooks/search.ipynb
  - Guides:
      - guides/delphes.md
      - guides/nanoaod.md
      - guides/simulation.md
      - guides/analysis.md
      - guides/published.md
      - guides/pyhf.md
      - guides/planning.md
      - guides/cluster.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/api.md
      - reference/result.md
      - formats.md
      - generator-formats.md
      - normalisation.md
      - selection.md
      - detectors.md
  - Background:
      - method.md
      - calibration.md
      - theory.md
      - performance.md
      - architecture.md
