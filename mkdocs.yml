# The manual as a site: `make docs` builds it into build/site.
site_name: asiangrid
site_dir: build/site
use_directory_urls: false  # so that the pages also open from a folder
strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
exclude_docs: "*.py*"
hooks: [docs/hooks.py]

theme:
  name: readthedocs
  highlightjs: false  # it comes from the network, so Pygments colours the code instead
extra_css: [tables.css]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/typing]  # the installed layout, as links
          options:
            extensions: [docs/docstrings.py]
            docstring_options: {warn_missing_types: false}
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Start: index.md
  - On a desk: [risk.md, volatility.md, trades.md, book.md, files.md]
  - With a model: [jobs.md, analysis.md, quotes.md, calibration.md, clusters.md]
  - Reference:
      - keys.md
      - commands.md
      - api.md
      - models.md
      - methods.md
      - simulation.md
      - store.md
      - upgrading.md
  - Evidence: [validation.md, performance.md]
  - For developers: [architecture.md, internals.md]
