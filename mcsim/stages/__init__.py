"""The stages of a protocol, one to a file. Temperatures are kT in κ."""
