"""`python -m validation.study`."""

import sys

from validation.study import main

if __name__ == "__main__":
    sys.exit(main())
