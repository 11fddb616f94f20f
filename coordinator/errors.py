"""The one error that bad input raises."""


class ScenarioError(ValueError):
    """Bad input, found before anything was launched. The message has the cause and the remedy."""
