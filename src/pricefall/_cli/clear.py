"""`pricefall clear`: who gets what, and at what price."""

import pricefall as pf
from pricefall._cli._options import MarketFile, Prices
from pricefall._cli._output import Output, working
from pricefall._files.results import result_document, result_sheet


def command(source: MarketFile, output: Output, prices: Prices = "max") -> None:
    """Find who gets what, and at what price.

    Examples:
      pricefall clear bids.csv
      pricefall clear bids.xlsx --prices min --reserve 2.50 -o result.xlsx
    """
    market = source.read()
    with working("Clearing"):
        outcome = pf.clear(market, prices=prices)
    output.show(result_sheet(outcome), result_document(outcome, market))
