"""Where a patient's organs lie relative to the targets, and the DVH that such an anatomy usually gets.

`regions` measures distances, `distances` holds them, `targets` says which structures are targets, `descriptors`
sums an organ's distances up as a few numbers, and `regression` predicts a DVH from those.
"""
