"""A running study. An arrival's path reads top to bottom in these files:

`door` admits a worker, `holds` deals a task set and takes its budget, `grading` stores the answers,
`review` hears the marketplace confirm them, `ledger` records what is owed, and `payments` sends it.
`loop` runs the last three, and `recruiting` keeps places open within the cap.
"""
