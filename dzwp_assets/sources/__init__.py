"""Where orders and sign-ups come from. Plain functions: nothing here knows Dagster."""
