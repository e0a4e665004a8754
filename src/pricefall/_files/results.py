"""A result as it is saved: as rows for a spreadsheet, and as a JSON document."""

from collections.abc import Iterator
from typing import Any

from pricefall._files.writing import Sheet
from pricefall._market import Market
from pricefall._outcome import MultiOutcome, Outcome, Sale

FORMAT = 1


def result_sheet(outcome: Outcome | MultiOutcome) -> Sheet:
    """Return a row per sale, then one per unsold good, then one per unserved buyer."""

    def rows() -> Iterator[tuple[Any, ...]]:
        sales = _sales(outcome)
        yield from ((*sale, "sold") for sale in sales)
        sold = {sale.good for sale in sales}
        for good, price in _by_good(outcome, outcome.prices).items():
            if good not in sold:
                yield None, good, None, price, "unsold"
        yield from ((buyer, None, None, None, "unserved") for buyer in _unserved(outcome, sales))

    return Sheet((*Sale._fields, "status"), rows())


def result_document(outcome: Outcome | MultiOutcome, market: Market) -> dict[str, Any]:
    """Return the JSON form of an outcome."""
    sales = _sales(outcome)
    return {
        "format": FORMAT,
        "welfare": outcome.welfare,
        "revenue": outcome.revenue,
        "prices": _by_good(outcome, outcome.prices),
        "sales": [sale._asdict() for sale in sales],
        "unserved": _unserved(outcome, sales),
        "reserves": _by_good(outcome, market.unit.numbers(market.reserve)),
    }


def _sales(outcome: Outcome | MultiOutcome) -> list[Sale]:
    return [Sale(str(buyer), str(good), *amounts) for buyer, good, *amounts in outcome.sales()]


def _by_good(outcome: Outcome | MultiOutcome, amounts: Any) -> dict[str, Any]:
    return dict(zip(map(str, outcome.goods), amounts.tolist(), strict=True))


def _unserved(outcome: Outcome | MultiOutcome, sales: list[Sale]) -> list[str]:
    served = {sale.buyer for sale in sales}
    return [buyer for buyer in map(str, outcome.buyers) if buyer not in served]
