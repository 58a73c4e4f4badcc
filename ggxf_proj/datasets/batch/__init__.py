"""Several inputs into one folder: in parallel, resumable, and on a cluster if asked."""
