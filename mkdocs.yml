site_name: asktell
site_dir: build/site
strict: true
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            inherited_members: [x, params, asked, told, pending, stale, changes, epoch, phase]
            merge_init_into_class: true
            show_root_heading: true
            show_source: false
            filters: ["!^_"]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:  # Mermaid's script comes from the internet; without it, a diagram shows as text
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format
  - toc: {permalink: true}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Guides:
      - guides/plant.md
      - guides/simulator.md
      - guides/compare.md
  - Reference:
      - python.md
      - api.md
      - limits.md
      - hints.md
      - controls.md
      - importing.md
      - http.md
      - clients.md
      - simulators.md
      - plc.md
      - ecosystem.md
      - dashboard.md
      - operations.md
      - benchmarks.md
      - plugins.md
  - Explanation:
      - choosing.md
      - Algorithms:
          - algorithms/pilot.md
          - algorithms/scout.md
          - algorithms/alspt.md
          - algorithms/dyns3.md
          - algorithms/amso.md
          - algorithms/hdpso.md
          - algorithms/psols.md
          - algorithms/mqso.md
      - plants.md
      - reproduction.md
      - architecture.md
