import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mturk_dta.errors import UserError
from mturk_dta.study.settings_file import (
    dump_settings,
    parse_settings,
    read_settings,
    setting_names,
    write_settings,
)
from mturk_dta.study.setup.presets import PRESETS, create_study, preset_values
from tests.rig import MARKETS
from tests.support import ROOT


@pytest.fixture
def folder(tmp_path):
    create_study(tmp_path, preset_values("expertise", "mturk", 60))
    return tmp_path


def edit(folder, old, new):
    path = folder / "study.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("preset", PRESETS)
def test_what_init_writes_reads_back_the_same(tmp_path, preset, market):
    written = create_study(tmp_path, preset_values(preset, market, 10))
    assert (
        read_settings(tmp_path)
        == written
        == parse_settings(json.loads(json.dumps(dump_settings(written))))
    )


@pytest.mark.parametrize("market", MARKETS)
def test_every_commented_example_is_valid(tmp_path, market):
    create_study(tmp_path, preset_values("items", market, None))
    path = tmp_path / "study.toml"
    names = {name for _, name in setting_names()}
    lines = [
        line[2:] if line[2:].partition(" = ")[0] in names else line
        for line in path.read_text().splitlines()
    ]
    path.write_text("\n".join(lines))
    assert read_settings(tmp_path).pay.spend_cap_cents


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad(folder, encoding):
    edit(folder, "Sort shapes", "Sortez les formes, s’il vous plaît")
    expected, path = read_settings(folder), folder / "study.toml"
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert read_settings(folder) == expected


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("reward_cents =", "reward_cent =", "Did you mean 'reward_cents'"),
        ("gamma =", "gama =", "Did you mean 'gamma'"),
        ("[pay]", "[pays]", "Did you mean 'pay'"),
        ("minutes_allowed", "minute_allowed", "Did you mean 'minutes_allowed'"),
        ("gamma = 0.1", "spend_cap_cents = 5", r"Move it under \[pay\]"),
        ("{sets = 25,", "{set = 25,", "Did you mean 'sets'"),
        ('"dta"', '"dat"', "policy = 'dat'.*Did you mean 'dta'"),
        ('market = "mturk"', 'market = "prolfic"', "Did you mean 'prolific'"),
        ("reward_cents = 5", "reward_cents = 0.05", "pay.reward_cents = 0.05.*integer"),
        ("reward_cents = 5", "reward_cents = -5", "pay.reward_cents = -5"),
        ("gamma = 0.1", "gamma = nan", "gamma"),
        ("gamma = 0.1", "gamma = 0,1", "not valid TOML.*line"),
        ("sets = 50", "sets = 25", "two bonuses"),
        ("format = 1", "format = 2", "newer mturk-dta"),
    ],
)
def test_a_mistake_is_named(folder, old, new, said):
    edit(folder, old, new)
    with pytest.raises(UserError, match=said):
        read_settings(folder)


@example("".join(map(chr, range(128))))
@given(st.text(min_size=1, max_size=100))
def test_any_title_survives_the_file(tmp_path_factory, title):
    folder = tmp_path_factory.getbasetemp()
    write_settings(folder, parse_settings({"title": title}))
    assert read_settings(folder).title == title


NAMES = st.sampled_from(sorted({name for _, name in setting_names()} | {"market_options"}))
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.just("http://[:x"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=5,
)


@given(st.dictionaries(NAMES, VALUES, max_size=3))
def test_any_values_are_settings_or_a_clear_error(values):
    try:
        settings = parse_settings(values)
    except UserError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert parse_settings(json.loads(json.dumps(dump_settings(settings)))).pay == settings.pay


def test_the_manual_lists_every_setting():
    manual = (ROOT / "docs" / "settings.md").read_text()
    assert [name for _, name in setting_names() if name not in manual] == []
