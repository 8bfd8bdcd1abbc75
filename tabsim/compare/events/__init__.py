"""Marking where the main table looks its times up in a table of events, as a LIFO queue does.

A person has no such table. They work in order of time, and copy a start from the finish of
whoever went before. So the events are replayed with the person's own figures, which gives each
looked-up cell a formula in other cells of the hand table, and an order in which to mark them.
"""
