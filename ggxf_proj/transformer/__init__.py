"""Bundles run by PROJ, alone or in a chain between the user's CRSs."""
