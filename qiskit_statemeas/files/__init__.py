"""Manifests, the tables that they point to, and saved results."""
