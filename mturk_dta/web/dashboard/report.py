"""A study's report: one HTML file that names no worker."""

from pathlib import Path

from mturk_dta.errors import UserError
from mturk_dta.study.reports.methods_text import read_methods
from mturk_dta.study.reports.overview import read_overview
from mturk_dta.study.study import Study
from mturk_dta.web.dashboard.rendering import templates


def write_report(study: Study, path: Path) -> None:
    if path.is_dir() or (path.exists() and path.suffix.lower() not in (".html", ".htm")):
        raise UserError(f"{path} exists and is not a web page. Give a name such as report.html.")
    with study.db.read() as tx:
        values = vars(read_overview(study, tx)) | vars(read_methods(study, tx))
    page = templates(study).get_template("report.html").render(values)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, encoding="utf-8")
