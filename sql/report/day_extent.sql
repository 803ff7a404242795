-- How long the day of `day_events` lasted, and how long its trains ran in all.
select coalesce(max(last) - min(first), 0) as span_sec, coalesce(sum(last - first), 0) as running_sec
from (select epoch(min(observed_ts)) as first, epoch(max(observed_ts)) as last from day_events group by train_id)
