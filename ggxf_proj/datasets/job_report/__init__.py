"""The record of a job, which a surveyor files with it. No kind of file knows of it."""
