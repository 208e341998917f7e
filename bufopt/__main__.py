"""`python -m bufopt` is the command."""

from studies.cli import main

if __name__ == "__main__":
    main()
