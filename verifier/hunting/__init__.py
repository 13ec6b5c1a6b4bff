"""Hunting: random runs of many instances, which can show a violation but never that none exists.

ground.py      turns a request into what may be drawn;
campaign.py    plans each batch of runs, and adds up their hauls;
search.py      runs the batches, on threads or wherever it is told to;
shrinking.py   makes a violation smaller, by the edits in edits.py;
evidence.py    has the interpreter confirm it;
hunt.py        does all that for each model, and gives the values in result.py;
suite.py       reads and grades a suite's hunts.
"""
