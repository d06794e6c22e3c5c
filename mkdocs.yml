site_name: jsymm
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
watch: [jsymm]
nav:
  - index.md
  - Tutorials:
      - tutorials/hematite.md
      - tutorials/nio.md
      - tutorials/dm.md
      - tutorials/la2cuo4.md
      - tutorials/screening.md
  - Manual:
      - method.md
      - files.md
      - command-line.md
      - library.md
      - magnetism.md
      - models.md
      - dft.md
      - screening.md
      - web.md
      - paper-interface.md
  - Reference: [api.md, performance.md, development.md]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_bases: false
            inherited_members: true
            merge_init_into_class: true
            members_order: source
            show_attribute_values: false
            # Beside private names: what the package's own modules share.
            filters:
              - "!^_"
              - "!^(exchanges?|couplings|contrasts|design|listing|findings|form|form_of|terms|spins_on|with_values|factor_to)$"
              - "!^(supercell|directions_on|site_moments|block_shape|on_block|has_even_mode|has_long_period|wavenumber|seen_from)$"
