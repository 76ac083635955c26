"""From a load signal to life at a reliability."""
