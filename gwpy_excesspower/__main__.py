"""Run the command as ``python -m gwpy_excesspower``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
