"""Running a user's solver or channel generator, and noticing what it depends on."""
