"""Uncertain inputs: their keys, their checks, and the designs that make scenarios of them."""
