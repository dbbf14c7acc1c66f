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

# scripts/manual/hooks.py makes the navigation from docs/index.md.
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
            docstring_style: numpy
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
