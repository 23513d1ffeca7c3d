"""What stands between `fill_missing` and the equations: options, checks, checkpoints, workers and progress."""
