title: Learning to run a batch process
author: the gpmlmpc_lite authors
copyright: "2026"
exclude_patterns: [".*", _build, build, course, venv, "**/.ipynb_checkpoints"]

execute:
  # tools/book executes the notebooks itself: in parallel, and again when the package changes.
  execute_notebooks: "off"
  stderr_output: warn

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

latex:
  use_jupyterbook_latex: false

sphinx:
  local_extensions:
    tools.book.extension: .
  config:
    # In place of Jupyter Book's own list: its sphinx_thebe raises a script error on every page.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments  # Jupyter Book sets its options, and warns if it is absent
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - tools.book.extension
    include_patterns: ["book/**"]
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [download.js]
    html_favicon: book/_static/favicon.svg
    html_show_search_summary: false  # summaries are fetched, which a file:// page may not do
    html_context:
      default_mode: auto  # light or dark, as the system is
    html_theme_options:
      home_page_in_toc: true
      search_bar_text: Search this book
      navbar_persistent: []  # or a second search box gets a bar of its own
      use_fullscreen_button: false
      navigation_with_keys: false  # the arrow keys belong to the sliders
    myst_heading_anchors: 3
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    default_role: literal
    add_module_names: false
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_custom_sections:  # each is one list, like the parameters
      - [Attributes, params_style]
      - [The model, params_style]
      - [Uncertainty, params_style]
      - [The constraints, params_style]
      - [The cost and the solver, params_style]
      - [Options that no named recipe uses, params_style]
    napoleon_use_param: false  # "kp, ki" stay one entry
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
