"""Where workers come from. A module here that sets `MARKET` is a market, named after its file."""

from mturk_dta.markets.base import Marketplace
from mturk_dta.plugins import find_classes


def market_classes() -> dict[str, type[Marketplace]]:
    return find_classes(__name__, "MARKET")
