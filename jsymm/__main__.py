"""`python -m jsymm`: the interactive session, or with arguments the `jsymm` command."""

import sys

from jsymm.cli.main import main

if __name__ == "__main__":
    main(sys.argv[1:] or ["session"])
