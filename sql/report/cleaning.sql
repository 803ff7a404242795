-- What cleaning did over all months, the commonest first.
select action, description, sum(count)::bigint as count, 100 * sum(count) / nullif(sum(out_of), 0) as share_pct
from silver.cleaning_counts
group by action, description
order by count desc, description
