"""The page that shows a run, live or replayed. All that it shows comes from the run directory."""
