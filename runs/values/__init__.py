"""Values as people type them: cells, experiments, images, lists and tables."""
