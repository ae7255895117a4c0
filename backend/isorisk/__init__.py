"""isorisk: how a dose-volume constraint would change the risk of a radiotherapy complication."""
