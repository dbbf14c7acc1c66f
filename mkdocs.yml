# `make docs` builds the manual in out/docs. It needs no network, to build or to read.
site_name: fem_joint
site_dir: out/docs
strict: true
use_directory_urls: false

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer]
extra:
  generator: false
extra_css: [style.css]

nav:
  - Contents: index.md
  - Overview: repository/README.md
  - Tutorials:
      - tutorials/1-first-part.md
      - tutorials/2-xray-to-life.md
      - tutorials/3-void-study.md
  - How-to:
      - how-to/install.md
      - how-to/drafts.md
      - how-to/boards.md
      - how-to/write-a-case.md
      - how-to/run-a-case.md
      - how-to/xray.md
      - how-to/ct.md
      - how-to/cracks.md
      - how-to/missions.md
      - how-to/power-cycles.md
      - how-to/real-boards.md
      - how-to/assemblies.md
      - how-to/studies.md
      - how-to/checking.md
      - how-to/own-data.md
      - how-to/statistics.md
      - how-to/own-mesh.md
      - how-to/plugins.md
      - how-to/upgrade.md
  - Reference:
      - reference/commands.md
      - reference/case-file.md
      - reference/materials.md
      - reference/tables.md
      - reference/study-file.md
      - reference/board-file.md
      - reference/layout-files.md
      - reference/results.md
      - reference/python.md
  - Method and evidence:
      - method.md
      - validation.md
      - cracks.md
      - radiographs.md
      - speed.md
  - development.md
not_in_nav: /repository/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

hooks: [scripts/manual/hooks.py]

# There is no search plugin, because it cannot work on pages that are opened as files.
plugins:
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            show_attribute_values: false
            members_order: source
            inherited_members: true
            filters: ["!^_", "!^model_"]
