"""Acts on what the task source has learnt: stops poor workers, and spares unneeded budget."""

from mturk_dta.store.records import Task, Worker
from mturk_dta.study.study import Study
from mturk_dta.study.work import crowd_size


def review_needs(study: Study) -> None:
    source = study.source
    with study.db.write() as tx:
        source.catch_up(tx)
        for worker in (tx.get(Worker, each) for each in source.poor_workers()):
            if not worker.stopped_at:
                tx.update(worker, stopped_at=study.now())
        spare = source.spare_pages(tx)
        is_done = source.may_end_early and crowd_size.has_nobody_to_ask(study, tx)
        for task in tx.find(Task):
            spared = task.budget - task.taken if is_done else spare.get(task.name, 0)
            if spared != task.spared:
                tx.update(task, spared=spared)
