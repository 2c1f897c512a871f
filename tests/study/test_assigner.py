"""A policy rebuilt from the database carries on exactly where the running one is."""

import random

import pytest

from mturk_dta.policies import policy_names
from mturk_dta.store.records import Task, Worker
from mturk_dta.study.study import open_study


@pytest.mark.parametrize("policy", policy_names())
@pytest.mark.slow
def test_a_second_process_chooses_as_the_first_would(make_rig, policy):
    rig = make_rig(arrivals=45, policy=policy, gamma=0.2)
    chance, people = random.Random(1), [rig.person(number) for number in range(4)]
    for _ in range(16):
        person = chance.choice(people)
        if chance.random() < 0.25:
            person.begin()
            person.give_back()
        else:
            person.work()
    tasks = [task.name for task in rig.find(Task)]
    with open_study(rig.folder) as other:
        choices = []
        for study in (rig.study, other):
            with study.db.read() as tx:
                study.catch_up(tx)
            choices.append([study.assigner.choose(each.id, tasks) for each in rig.find(Worker)])
    assert choices[0] == choices[1]
    assert all(choice.task in tasks for choice in choices[0])
