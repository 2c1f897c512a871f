"""Mechanical Turk's Requester API, which our sandbox also speaks."""

from mturk_dta.markets.mturk.market import MTurk

MARKET = MTurk
