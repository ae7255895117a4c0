"""From uploaded files to a cohort: IDs, privacy, the review and assembly."""
