"""Softmax regression, for any number of classes."""
