"""The muscles of an OpenSim model or a typed table, as a visit's trials carry them."""
