-- The sum of what sql/views/internal/point_totals.sql gives for each month.
select op_id, own_name, sum(columns(* exclude (op_id, own_name)))::bigint from month_totals group by op_id, own_name
