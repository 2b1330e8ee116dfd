site_name: tsafilter
site_dir: build/site
strict: true
use_directory_urls: false  # So that the pages open from disk
hooks: [manual/hooks.py]
watch: [README.md, examples, reports, tsafilter]
extra_css: [docs/style.css]
extra:
  generator: false

theme:
  name: material
  font: false  # No page makes a request
  palette: {primary: blue grey}
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]

validation:
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - attr_list
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - pymdownx.snippets: {check_paths: true}
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_missing_types: false, returns_multiple_items: false}
            docstring_section_style: list
            extensions: [dataclasses, manual/api_members.py]
            filters: ["!^_"]
            line_length: 90
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: README.md
  - For analysts:
      - Guides:
          - A first week: docs/first-week.md
          - Every Wednesday: docs/weekly.md
          - Three viruses: docs/pathogens.md
          - Another place or disease: docs/examples.md
          - Wastewater and other signals: docs/signals.md
          - Alert stages: docs/policy.md
          - Reopening what-ifs: docs/reopening.md
      - Data:
          - Sources: data/README.md
          - Fetching: docs/fetch.md
          - Input files: docs/inputs.md
          - Faults of reporting: docs/reporting.md
          - Regions: docs/regions.md
      - Results:
          - Running: docs/outputs.md
          - The report: docs/report.md
          - Backtests: docs/backtest.md
      - Settings:
          - A run: docs/configuration.md
          - The weekly command: docs/settings-weekly.md
          - A region: docs/settings-region.md
          - Alert stages: docs/settings-policy.md
          - Calibration: docs/settings-calibration.md
          - Reopening: docs/settings-reopening.md
  - For modellers:
      - Models and methods:
          - The model: docs/model.md
          - Inference: docs/methods.md
          - Forecasts: docs/forecasts.md
          - Scenario sets: docs/scenarios.md
          - The papers on triggers: docs/policy-papers.md
          - Reopening: docs/reopening-methods.md
      - Your own model:
          - Tutorial: docs/tutorial.md
          - The library: docs/library.md
          - The engine: docs/engine.md
          - pypfilt: docs/pypfilt.md
      - Python:
          - Overview: docs/python.md
  - For maintainers:
      - Contributing: docs/contributing.md
      - Upgrading: docs/upgrading.md
      - Clusters: docs/cluster.md
      - Speed and memory: docs/benchmarks.md
  - Evidence:
      - Overview: reports/README.md
      - reports/forecasts.md
      - reports/transmission.md
      - reports/faults.md
      - reports/stages.md
      - reports/reopening.md
      - reports/papers.md
