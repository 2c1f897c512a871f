"""The files that the dashboard sends: the results, and an item's pictures and sounds."""

from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.exceptions import HTTPException
from starlette.responses import Response

from mturk_dta.errors import UserError
from mturk_dta.store.records import Item
from mturk_dta.study.admin.items import item_source
from mturk_dta.study.reports.export import export
from mturk_dta.study.study import Study
from mturk_dta.web.worker_routes import PAGE_HEADERS

_HEADERS = PAGE_HEADERS | {"Content-Security-Policy": "sandbox; default-src 'none'"}


def download(study: Study, name: str) -> Response:
    """One table, just as `export` writes it."""
    suffix = ".xlsx" if name.endswith(".xlsx") else ".csv"
    with TemporaryDirectory() as scratch:
        written = export(
            study, Path(scratch), identified=False, images=False, suffix=suffix, only=name
        )
        if not written:
            raise HTTPException(404, "This study has no such table.")
        saving = {"Content-Disposition": f'attachment; filename="{written[0].name}"'}
        return Response(written[0].read_bytes(), 200, _HEADERS | saving, "application/octet-stream")


def item_file(study: Study, name: str) -> Response:
    """`name` is the item's id and the place of its part."""
    try:
        item, part = map(int, name[:20].split("-"))
        with study.db.read() as tx:
            media = item_source(study).file_of(tx.find(Item, id=item)[0], part)
    except (ValueError, LookupError, OSError, UserError):
        raise HTTPException(404, "There is no such file.") from None
    return Response(media.data, 200, _HEADERS, media.type)
