"""The user's expressions, such as `weight / (height / 100)^2`: their syntax and their words.

They are parsed here into a tree of known operations, and are never run as code.
"""
