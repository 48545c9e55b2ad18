"""What recipes are written with: the run that carries them out, and its journal."""
