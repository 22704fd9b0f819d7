"""`python -m validation.benchmark`."""

import sys

from validation.benchmark import main

if __name__ == "__main__":
    sys.exit(main())
