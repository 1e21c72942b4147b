"""Surplus processes in continuous time, each with its Lundberg equation."""
