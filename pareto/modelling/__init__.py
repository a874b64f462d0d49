"""Turns models written in other libraries, and model files, into a Problem."""
