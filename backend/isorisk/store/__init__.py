"""What is kept on disk: database tables, migrations, cohort and model files."""
