"""The terms of the gain problem for the muscles of an OpenSim model or a typed table."""
