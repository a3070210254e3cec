"""Costs and limits that are added to the paper's problem: the built-in ones, and a user's."""
