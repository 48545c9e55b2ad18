"""The numerical method: equations, multiple shooting and continuation."""
