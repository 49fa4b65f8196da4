"""Notebook panels. Each topic has one, and all behave alike: see `panel.Panel`."""
