"""Reference frames, and the operations that change between them."""
