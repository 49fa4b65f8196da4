"""The tables that describe boreholes: collars, surveys and picks."""
