import csv
from itertools import groupby

from mturk_dta.stimuli import TASKS, Ellipse, draw_task
from tests.support import cli


def written(folder, sets, seed):
    cli("stimuli", "--out", folder, "--sets", sets, "--seed", seed)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_key_describes_every_picture(tmp_path):
    files = written(tmp_path, sets=2, seed=7)
    assert len(files) == 2 * 8 + 3 + 1
    header, *rows = csv.reader(files["key.csv"].decode().splitlines())
    assert ",".join(header) == "file,set,task,position,category,length,shade,angle"
    assert {(row[1], row[2]) for row in rows} == {(n, task) for n in "01" for task in TASKS}
    for name, group in groupby(rows, lambda row: row[0]):
        sixteen = list(group)
        assert [int(row[3]) for row in sixteen] == list(range(16))
        assert files[name] == draw_task([Ellipse(row[4], *map(int, row[5:])) for row in sixteen])


def test_the_same_seed_gives_the_same_files(tmp_path):
    first = written(tmp_path / "first", sets=1, seed=7)
    assert first == written(tmp_path / "again", sets=1, seed=7)
    assert first["key.csv"] != written(tmp_path / "other", sets=1, seed=-7)["key.csv"]


def test_mistakes_name_their_mend(tmp_path):
    assert "1 or more" in cli("stimuli", "--out", tmp_path, "--sets", 0, expect=2).stderr
    (tmp_path / "taken").touch()
    assert "a folder" in cli("stimuli", "--out", tmp_path / "taken", expect=2).stderr
