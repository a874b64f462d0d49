"""Threads, time limits, interrupts and progress bars."""
