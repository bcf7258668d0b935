"""The search methods behind `solve`. Start with `descent.py` and `vns.py`."""
