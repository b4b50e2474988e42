"""The entry point of `python -m gyresweep`."""

from gyresweep.cli import main

if __name__ == "__main__":
    main()
