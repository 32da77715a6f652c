"""Plans inside databases, through SQLAlchemy."""

from sqlalchemy.dialects import registry

# The package's entry point says the same, for a URL that is read before this is imported.
registry.register("duckdb.aerolex", "aerolex.observations.database.duckdb_dialect", "DuckDBDialect")
