"""`python -m maintopt`."""

from maintopt.cli import main

if __name__ == "__main__":
    main()
