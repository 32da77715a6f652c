"""How much the method, and the measurements, matter to a result."""
