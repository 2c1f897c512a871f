"""Simulated workers. They meet a marketplace and a study over HTTP only, and never see a key."""

from mturk_dta.sandbox.crowd.run import run_crowd

__all__ = ["run_crowd"]
