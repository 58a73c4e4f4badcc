"""The approximations that PROJ forces, each with its bound."""
