"""Folders on other computers, one module for each protocol."""
