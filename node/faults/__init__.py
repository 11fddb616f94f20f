"""What a scenario can inject, and what a liar can claim."""
