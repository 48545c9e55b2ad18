"""The overall form of a cell, and its class."""
