"""Running a schedule on paper, with other run times and with links that are shared."""
