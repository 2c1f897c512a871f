import json
from xml.etree import ElementTree

import pytest

from mturk_dta.policies import policy_names
from tests.evaluation.crowds import crowd, saved
from tests.support import cli

ODD_TASKS = ["<script>alert(1)</script>", "$5 \\or $10 [/b]", "_翻訳"]


@pytest.fixture
def table(tmp_path):
    return saved(crowd(arrivals=400, tasks=ODD_TASKS), tmp_path / "t.csv")


def test_evaluate_prints_the_promised_json(table):
    result = json.loads(cli("evaluate", table, "--runs", 2, "--json").stdout)
    assert (result["arrivals"], result["workers"]) == (400, 40)
    assert result["budgets"] == dict(zip(ODD_TASKS, [134, 133, 133], strict=True))
    assert list(result["policies"]) == policy_names()
    baseline = result["policies"]["random"]["mean_utility"]
    for policy in result["policies"].values():
        assert policy["gain"] == pytest.approx(policy["mean_utility"] - baseline)
        assert policy["gain_ci"][0] <= policy["gain"] <= policy["gain_ci"][1]


def test_the_report_stands_alone_and_keeps_names_as_text(table, tmp_path, page):
    report, figures = tmp_path / "out" / "r.html", tmp_path / "figures"
    done = cli("evaluate", table, "--runs", 2, "--report", report, "--figures", figures)
    assert "Warning" not in done.stderr
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(report.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert page.inner_text(".verdict") in done.stdout
    assert (page.locator("figure svg").count(), page.locator("script").count()) == (5, 0)
    assert all(task in page.inner_text("main") for task in ODD_TASKS)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for name in ("gain", "skill-map", "budget-use", "gamma", "arrivals"):
        assert ElementTree.parse(figures / f"{name}.svg").getroot().tag.endswith("svg")
        assert (figures / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_experiments_runs_all_four(table):
    chosen = ["--skills", ODD_TASKS[0], "--skills", ODD_TASKS[2], "--policy", "dta"]
    result = json.loads(cli("experiments", table, *chosen, "--runs", 2, "--json").stdout)
    assert result["skills"]["budgets"] == {ODD_TASKS[0]: 200, ODD_TASKS[2]: 200}
    gain = result["expertise"]["policies"]["dta"]["gain"]
    by_gamma = {point["gamma"]: point["policies"]["dta"]["gain"] for point in result["gamma"]}
    assert by_gamma[0.1] == gain == result["arrivals"][-1]["policies"]["dta"]["gain"]
    assert len(set(by_gamma.values())) > 3
    assert [point["arrivals"] for point in result["arrivals"]] == [25, 50, 100, 150, 250, 400]


def test_the_smallest_table_gives_a_report(tmp_path):
    (tmp_path / "t.csv").write_text("worker,a,b\nw,0,0\n")
    done = cli("experiments", tmp_path / "t.csv", "--runs", 1, "--report", tmp_path / "r.html")
    assert "No policy helps" in done.stdout
    assert "Warning" not in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--policy", "dtaa"], "Did you mean 'dta'"), (["--gamma", "nan"], "from 0 to 1")],
)
def test_a_mistake_exits_2(table, options, message):
    assert message in cli("evaluate", table, *options, expect=2).stderr


def test_no_output_replaces_its_input(table):
    before = table.read_bytes()
    columns = ["--worker", "worker", "--task", "a", "--answer", "b", "--truth", "c"]
    assert "cannot replace" in cli("evaluate", table, "--report", table, expect=2).stderr
    assert "overwrite" in cli("import", table, *columns, "--out", table, expect=2).stderr
    assert table.read_bytes() == before
