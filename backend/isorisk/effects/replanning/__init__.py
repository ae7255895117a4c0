"""What re-planning to a limit would deliver: failing plans are pushed until they pass, as far as anatomy allows.

`reach` says how far each plan's doses could fall, `pushing` lowers curves toward that floor, and `replanner` turns
the lowered curves into risks.
"""
