"""The mistakes that come with an OpenSim model or a table of muscles."""
