"""The muscles at any joint: their moment arms and passive forces through a movement."""
