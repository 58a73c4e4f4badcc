"""Whether PROJ, running a bundle, gives the answers of the standard and of the producer."""
