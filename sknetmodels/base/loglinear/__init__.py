"""Log-linear models of independent dyads, with blocks, covariates and effects of nodes."""
