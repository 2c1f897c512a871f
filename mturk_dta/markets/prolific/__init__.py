"""Prolific, or without `--live` its local rehearsal."""

from mturk_dta.markets.prolific.market import Prolific

MARKET = Prolific
