-- Every column of the catalog, with its description.
select schema_name || '.' || table_name as table, column_name as column, data_type as type, comment as description
from duckdb_columns()
where not internal and schema_name <> 'main'
order by table_oid, column_index
