"""``python -m awehps``."""

from awehps.cli import main

if __name__ == "__main__":
    main()
