site_name: sanova
site_description: Smoothed disease maps, age-adjusted rates and the ANOVA family behind them, for cells too small to trust
# Plain .html links, so that the built site opens from a folder.
use_directory_urls: false

nav:
  - Overview: index.md
  - Publish rates:
      - Age-adjusted rates: rates.md
      - Answers and surprises: answers.md
      - Trends, excess deaths and projections: time.md
      - Life expectancy, years lost and inequality: life-expectancy.md
      - A town reports a cancer cluster: clusters.md
      - The atlas and public output: atlas.md
      - Repeating a run: jobs.md
      - The model of rates: rate-model.md
  - Map relative risks:
      - From a shapefile to a report: tutorial.md
      - Disease models: disease-models.md
      - Space and time: space-time.md
  - Pick a method:
      - Which model: which-model.md
      - Coming from other software: coming-from.md
      - From R: from-r.md
  - Prepare the input:
      - Reading files: reading-files.md
      - Preparing registry data: registry-data.md
      - Populations and periods: populations.md
      - Maps and neighbours: maps.md
  - Analyse variance:
      - Formulas: formulas.md
      - ANOVA, MANOVA and Tukey: classical.md
      - The Bayesian ANOVA table: bayes-anova.md
      - Means of small cells: array-anova.md
      - Smoothed ANOVA: smooth-anova.md
      - Collapsing levels: collapse-levels.md
  - Work with fits:
      - Diagnostics and comparison: diagnostics.md
      - Checking against R: checking-against-r.md
      - Saved fits: saved-fits.md
      - Many fits: many-fits.md
      - Simulating: simulating.md
  - Judge sanova:
      - Evidence: evidence.md
      - The four papers: papers.md
      - Speed: speed.md
      - Limits: limits.md
  - Look something up:
      - Python API: api.md
      - Command line: command-line.md
      - Glossary: glossary.md
  - Change the code:
      - Architecture: architecture.md
      - The sampler: sampler.md

exclude_docs: |
  /hooks.py
  __pycache__/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette:
    primary: blue grey
    accent: deep orange
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

extra_css:
  - manual.css

hooks:
  - docs/hooks.py

markdown_extensions:
  - attr_list
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pkg]
          options:
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            line_length: 88
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
