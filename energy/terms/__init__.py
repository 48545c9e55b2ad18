"""The terms of the energy. Each is its parameters and one formula."""
