"""What is asked of the engine: a first plan, better parts of it, and a bound."""
