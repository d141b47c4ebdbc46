"""The Zarr store: a table of finished tasks, in which every file can prove that it is whole and in its place."""
