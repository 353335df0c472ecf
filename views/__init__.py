"""Results as charts, tables, files and reports, shared by the app and the commands."""
