"""How often answers are wrong, and intervals miss, on data that need not follow the models.

Each family has a simulator, which uses nothing of the package, and a module that scores it.
"""
