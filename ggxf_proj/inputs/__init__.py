"""What callers give: options, epochs, and the model that a path names."""
