"""The finder: from a target risk to a small set of limits, with intervals that allow for the search.

`round_limits` lists the limits to try, `rankings` scores them by either answer, `search` builds sets and finds the
critical value, `choosing` answers a request from that, and `tiers` eases a set for a group that cannot meet it.
"""
