"""Agents without a coordinator, which join, leave and follow their readings for ever."""
