"""`python -m brote` is the `brote` command."""

from brote.cli import main

if __name__ == "__main__":
    main()
