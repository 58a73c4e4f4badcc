"""PROJ steps as values, and the small programs that are made of them."""
