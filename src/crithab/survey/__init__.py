"""Surveys: where to sample, and what the catches say about abundance."""
