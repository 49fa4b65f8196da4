"""Files of columns, however they were saved, cut into named cells."""
