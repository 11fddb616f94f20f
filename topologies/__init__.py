"""Graphs: generators, files, schedules and graph theory."""
