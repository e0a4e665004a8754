"""Replay a log of many markets. Each step is a list of tasks that any worker can run, and rerun.

1. `sources` finds the files, and `chunks` and `text` cut them up.
2. `checks` reads each chunk's bids, and `shuffle` deals them by market into `spill` files.
3. `partition` clears each partition's markets and writes its part of the results.

`folder` keeps a receipt for each task, and `workers` runs them here or on Dask.
"""

from pricefall._replay.run import replay

__all__ = ["replay"]
