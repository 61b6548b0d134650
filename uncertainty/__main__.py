"""`python -m uncertainty` is the command `uncertainty`."""

from uncertainty.cli import main

if __name__ == "__main__":
    main()
