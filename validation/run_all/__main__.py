"""`python -m validation.run_all`."""

import sys

from validation.run_all import main

if __name__ == "__main__":
    sys.exit(main())
