"""From a file to a validated scenario, with one module for each section."""
