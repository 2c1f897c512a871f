"""Give each crowd worker the task where they add most, under per-task budgets."""
