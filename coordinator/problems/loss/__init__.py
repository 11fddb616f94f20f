"""What the kinds share whose cost is a `Loss` of each row: location problems and regressions."""
