"""`python -m invcount`."""

from invcount.cli.main import main

if __name__ == "__main__":
    main()
