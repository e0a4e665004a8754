"""Run the command line as ``python -m pricefall``."""

from pricefall._cli import main

if __name__ == "__main__":
    main()
