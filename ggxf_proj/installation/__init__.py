"""Models in a PROJ data folder, registered so that PROJ finds them from a pair of CRSs."""
