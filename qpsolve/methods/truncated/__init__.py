"""Tůma's truncated Newton method."""
