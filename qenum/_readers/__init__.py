"""Files of problems and of recorded samples."""
