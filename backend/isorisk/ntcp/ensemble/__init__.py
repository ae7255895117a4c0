"""The ensemble: a posterior over monotone models of the whole DVH. docs/reference/method.md gives the model."""
