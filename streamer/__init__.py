"""Kinestream's processor."""
