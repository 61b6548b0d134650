"""Each model declares its parameters and outputs, and evaluates a block of draws."""
