"""The use cases behind the routes, and the jobs that run them."""
