"""``python -m sbtgeo`` is the ``sbtgeo`` command."""

from sbtgeo.cli import main

if __name__ == "__main__":
    main()
