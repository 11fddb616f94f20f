"""What theory says about a scenario, without running it."""
