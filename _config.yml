title: Nonparametric Estimation for Gap Times
author: the gaptools authors
copyright: "2026"

only_build_toc_files: true
exclude_patterns: [".*", "_build", "build", "dist", "tests", "gaptools"]

execute:
  execute_notebooks: "off" # `make test` checks the stored outputs; `make refresh` rewrites them.

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  home_page_in_navbar: true

launch_buttons:
  binderhub_url: ""

sphinx:
  extra_extensions:
    - numpydoc
    - sphinx.ext.autodoc
    - sphinx.ext.autosummary
    - sphinx-mathjax-offline
    - sphinx_exercise
    - sphinx_proof
  config:
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_theme_options:
      # The theme already has a search box in the sidebar; its parent theme would add a second.
      navbar_persistent: []
      home_page_in_toc: true
      use_download_button: true
      show_toc_level: 1
    myst_heading_anchors: 3
    nb_merge_streams: true
    copybutton_exclude: ".linenos, .gp, .go"
    autodoc_typehints: none
    autodoc_member_order: bysource
    autosummary_generate: false
    numpydoc_show_class_members: false
    default_role: literal
