"""Answers for people to read.

Each kind of answer has one description (`answers/`), made of the parts in `description.py`. Three
renderers, which know nothing of maintenance, turn a description into text (`terminal.py`), a page
or a notebook's summary (`html/`) and the sheets of a workbook (`workbook.py`).
"""
