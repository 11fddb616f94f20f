"""Economic dispatch: the market of a power grid's generators."""
