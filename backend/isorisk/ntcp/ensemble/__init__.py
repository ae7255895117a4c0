"""The ensemble: a posterior over monotone models of the whole DVH. docs/method.md gives the model."""
