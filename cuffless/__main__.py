"""`python -m cuffless …` is `cuffless …`."""

from cuffless.cli.app import main

if __name__ == "__main__":
    main()
