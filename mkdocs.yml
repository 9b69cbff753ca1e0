site_name: maintopt
site_description: How often to replace, repair, inspect or test each asset
# The built pages then also work when opened straight from the disk.
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]

nav:
  - index.md
  - install.md
  - For the reliability engineer:
      - engineer/work-list.md
      - engineer/policies.md
      - engineer/strategies.md
      - engineer/fitting.md
      - engineer/few-failures.md
      - engineer/uncertainty.md
      - engineer/calendar.md
      - engineer/crews.md
      - engineer/calendar-limits.md
      - engineer/money.md
      - engineer/forecast.md
      - engineer/workbooks.md
  - For the OR analyst:
      - analyst/models.md
      - analyst/methods.md
      - analyst/pyomo.md
      - analyst/ipopt.md
      - analyst/extending.md
  - Reference:
      - reference/plans.md
      - reference/tables.md
      - reference/records.md
      - reference/fit.md
      - reference/results.md
      - reference/analyses.md
      - reference/api.md
      - reference/published.md
      - reference/glossary.md
  - The project:
      - performance.md
      - architecture.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: google
            # A Returns section describes one value, however many lines it has.
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]
