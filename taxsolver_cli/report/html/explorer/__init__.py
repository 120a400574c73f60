"""The part of a sweep's page that has a control for each varied value, and shows the point that they select."""
