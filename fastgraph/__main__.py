"""`python -m fastgraph` is the `fastgraph` command."""

from fastgraph.cli.main import main

if __name__ == "__main__":
    main()
