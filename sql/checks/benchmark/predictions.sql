-- Each row of the predictions (given) or of the evaluation table (wanted). Both hold their slots as lists.
with judged as (
    select
        ts, train_id, service_date,
        count(*) as copies,
        max(least(list_count(delay), list_count(low), list_count(high))) as forecasts,
        bool_and(coalesce(list_bool_and(list_transform(low, lambda x, slot: x <= high[slot])), true)) as ends_in_order,
        bool_and(coalesce(list_min(delay) >= -7200 and list_max(delay) <= 28800, true)) as plausible
    from given
    group by all
),
targets as (
    select ts, train_id, service_date, list_count(delay) as targets from wanted
)
select
    ts, train_id, service_date,
    coalesce(copies = 1 and targets is not null, false) as keys_agree,
    coalesce(forecasts = targets, true) as complete,
    coalesce(ends_in_order, true) as ends_in_order,
    coalesce(plausible, true) as plausible
from judged
full join targets using (ts, train_id, service_date)
