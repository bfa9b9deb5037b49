"""What people see of a survey of many copies.

May import: the rest of `report`, what that may import, and `inference.copies`.
"""
