"""The study's database, on SQLite or PostgreSQL: records, transactions, queries and migrations."""
