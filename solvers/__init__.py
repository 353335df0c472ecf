"""Integration methods and the machine code that runs them."""
