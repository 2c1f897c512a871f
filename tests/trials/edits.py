"""A value for every setting, for an operator who edits study.toml at random."""

REWARD = 10


def choices(rig):
    """For each table, each of its settings with the values to draw from."""
    names = [rig.person(number).name for number in range(6)]
    pay, budgets = rig.values["pay"], rig.values["budgets"]
    ladder = pay["bonuses"]
    return {
        "": {
            "format": [1, 2], "id": ["other"], "title": ["New title"], "description": ["New."],
            "market": ["mturk", "prolific", "link"], "endpoint": ["local"], "source": ["items"],
            "mode": ["collect"], "policy": ["random"], "gamma": [0.5],
            "budgets": [{task: n + step for task, n in budgets.items()} for step in (-1, 2)],
        },
        "pay": {
            "reward_cents": [REWARD + 5], "seconds_per_set": [5],
            "bonuses": [ladder[:-1], [*ladder, {"sets": 15, "cents": 53}]],
            "spend_cap_cents": [1, 100, pay["spend_cap_cents"] + 200],
        },
        "workers": {
            "max_sets": [None, 1, 2, 3, 4, 6], "allow": [[], names[:4]], "block": [[], names[:1]],
        },
        "pages": {"instructions": ["missing.md"], "consent": ["missing.md"]},
        "export": {"leave_out_returned": [True]},
        "server": {
            "port": [8700], "host": ["127.0.0.1", "127.0.0.2"], "database_url": [None],
            "public_url": [None, rig.url.replace("127.0.0.1", "localhost")], "window": [1, 2, 8],
            "https": [False], "certificate_authority": [None, "https://127.0.0.1:1/directory"],
            "poll_seconds": [5.0], "requests_per_second": [50],
        },
        "mturk": {
            "keywords": ["new"], "minutes_allowed": [10], "qualifications": [[]],
            "worker_site": [None], "lag_seconds": [0.1],
        },
        "prolific": {
            "currency": ["GBP"], "block_sets": [1, 5], "fee_percent": [34.0, 60.0],
            "workspace": ["0" * 24], "project": ["0" * 24], "filters": [[]],
            "return_minutes": [0.0, 600.0], "lag_seconds": [3.0],
        },
        "link": {
            "currency": ["EUR"], "minutes_allowed": [10], "open_link_workers": [0, 3],
            "id_parameter": ["who"], "completion_code": ["DONE"],
        },
    }  # fmt: skip


def draw_edit(chance, rig):
    """One edit. Half of them go to the settings that decide what a study costs."""
    everything = choices(rig)
    tables = ["", "pay", "workers", "pages", "export", "server", rig.market]
    table = chance.choice(["pay", "workers"] if chance.random() < 0.5 else tables)
    name = chance.choice(list(everything[table]))
    change = {name: chance.choice(everything[table][name])}
    return {table: change} if table else change
