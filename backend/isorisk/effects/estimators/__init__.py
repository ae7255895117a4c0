"""What puts numbers on an intervention: g-computation over each kind of model, and the doubly robust check."""
