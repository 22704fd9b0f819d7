"""`python -m validation.mutation`. A trial's process must not import the code before its edit."""

import sys

if __name__ == "__main__":
    from validation.mutation.command import main

    sys.exit(main())
