"""The researcher's dashboard."""

from starlette.routing import BaseRoute

from mturk_dta.study.study import Study


def dashboard_routes(study: Study) -> list[BaseRoute]:
    return []


def dashboard_address(study: Study, server_url: str) -> str:
    return f"{server_url}/dashboard"
