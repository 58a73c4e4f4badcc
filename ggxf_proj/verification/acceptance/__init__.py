"""Which differences from the evaluator are no fault of PROJ's, and within what bounds."""
