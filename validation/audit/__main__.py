"""`python -m validation.audit`."""

import sys

from validation.audit import main

if __name__ == "__main__":
    sys.exit(main())
