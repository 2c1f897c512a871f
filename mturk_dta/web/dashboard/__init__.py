"""The researcher's dashboard, and the report that shares its charts."""

from mturk_dta.web.dashboard.access import dashboard_address
from mturk_dta.web.dashboard.routes import dashboard_routes

__all__ = ["dashboard_address", "dashboard_routes"]
