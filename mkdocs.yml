# `make docs` builds the manual in site/, which opens from the disk and asks nothing of any other host.
site_name: brote
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

extra_css: [theme/manual.css]
extra:
  polyfills: [{ path: theme/iframe-worker.js }]

markdown_extensions:
  - tables
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # as GitHub does

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_options: { warn_missing_types: false }
            docstring_section_style: list
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - Home: index.md
      - first-hour.md
      - weekly.md
      - recipes.md
      - groups.md
      - gallery.md
      - glossary.md
  - En español:
      - es/primera-hora.md
      - es/rutina-semanal.md
  - Reference:
      - reference/data.md
      - reference/checks.md
      - reference/models.md
      - reference/dimensions.md
      - reference/chance.md
      - reference/forecasts.md
      - reference/late-reports.md
      - reference/scenarios.md
      - reference/analysis.md
      - reference/runs.md
      - scale.md
      - reference/app.md
      - api.md
      - reference/functions.md
  - How far to trust it:
      - limits.md
      - benchmarks.md
      - studies.md
      - reference/methods.md
      - training.md
      - architecture.md
