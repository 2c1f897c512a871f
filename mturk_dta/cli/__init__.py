"""The command line. Commands stay thin and import heavy code only when they run."""
