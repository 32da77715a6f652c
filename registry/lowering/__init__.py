"""Turns the chosen formulas into a program of primitive operations."""
