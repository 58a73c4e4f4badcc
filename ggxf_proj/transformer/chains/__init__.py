"""Models in sequence between the user's CRSs, with changes of reference frame between them."""
