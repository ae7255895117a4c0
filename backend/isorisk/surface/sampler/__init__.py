"""The `additive` and `bivariable` families: the marked point process sampler of Saarela and Arjas (2011)."""
