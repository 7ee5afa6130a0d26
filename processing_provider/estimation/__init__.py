"""What all estimators share: their set-up, their maps and their run."""
