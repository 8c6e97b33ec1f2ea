"""The steps of the main job in order, run folders, and many regions."""
