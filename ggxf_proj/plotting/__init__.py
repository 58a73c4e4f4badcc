"""Maps of a model, and the page that records a verification."""
