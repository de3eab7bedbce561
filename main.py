"""The entry point: `python main.py …` is `cuffless …`."""

from cuffless.cli.app import main

__all__ = ["main"]

if __name__ == "__main__":
    main()
