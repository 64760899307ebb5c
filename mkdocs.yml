site_name: taskschedule
strict: true
use_directory_urls: false  # so that the site opens from a folder
exclude_docs: "*.py"
hooks: [docs/site_pages.py]
extra_css: [site.css]
watch: [README.md, CONTRIBUTING.md, examples, taskschedule]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
nav:
  - Home: index.md
  - tutorial.md
  - Guides:
      - guides/schedule-a-file.md
      - guides/speed-up-a-pipeline.md
      - guides/compare-algorithms.md
      - guides/add-a-scheduler.md
  - gallery.md
  - Reference:
      - reference/installing.md
      - reference/upgrading.md
      - reference/commands.md
      - reference/options.md
      - reference/python.md
      - reference/formats.md
      - reference/task-lists.md
      - reference/machines.md
      - reference/choices.md
      - reference/copies.md
      - reference/runs.md
      - reference/uncertainty.md
      - reference/charts.md
      - reference/solver.md
      - reference/algorithms.md
      - reference/optimisers.md
      - reference/support.md
      - reference/studies.md
      - reference/glossary.md
  - Results:
      - results/method.md
      - results/solver.md
      - results/pipelines.md
      - results/speed.md
      - results/acoa-study.md
      - results/optimisers.md
  - Development:
      - contributing.md
      - architecture.md
