"""Where a model lies on the Earth, and the part of it within a box."""
