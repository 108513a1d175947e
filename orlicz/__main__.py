"""``python -m orlicz``."""

import sys

from orlicz.cli import main

if __name__ == "__main__":
    sys.exit(main())
