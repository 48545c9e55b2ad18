"""The legacy and XML formats of VTK."""
