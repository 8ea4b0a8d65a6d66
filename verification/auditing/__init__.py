"""Put cases to other people's code, judge its answers, and explain what it does.

Start at run.py. No sentence for the user is written here: those are in `report`.
"""
