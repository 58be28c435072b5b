site_name: pymc-lifetest
site_dir: build/site
use_directory_urls: false  # so that it opens from disk
strict: true
exclude_docs: |
  hooks.py
  __pycache__/
hooks: [docs/hooks.py]
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions: [tables, fenced_code]
validation:
  anchors: warn
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}  # tests/test_help.py checks the names
            filters: ["!^_"]
            inherited_members: false
            show_root_toc_entry: false
            show_bases: false
            heading_level: 3
            show_source: false
            force_inspection: true
nav:
  - Start: index.md
  - guide.md
  - data.md
  - plans.md
  - planning.md
  - families.md
  - models.md
  - stress.md
  - priors.md
  - fits.md
  - assumptions.md
  - choosing.md
  - plots.md
  - estimators.md
  - studies.md
  - own_parts.md
  - cli.md
  - performance.md
  - validation.md
  - architecture.md
  - reference.md
  - The five papers:
      - models/README.md
      - models/chen_bathtub/README.md
      - models/exponential_step_stress/README.md
      - models/exponentiated_gamma_palt/README.md
      - models/gompertz_competing_risks/README.md
      - models/igled_progressive/README.md
