"""What an intervention on the plans would do to the risk: the estimate, its check and the verdict."""
