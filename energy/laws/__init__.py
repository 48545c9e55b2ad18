"""The laws of the skeleton. Each is its constants and one formula."""
