-- Each journey's key, and whether its lists fit together.
select
    split,
    train_id,
    service_date,
    count(*) over (partition by split, train_id, service_date) as copies,
    lists_agree,
    planned_in_order
from (
    select
        split,
        train_id,
        service_date,
        len(delay_sec) = len(planned_ts) and list_sum(steps) = len(route) and steps[-1] = 0 as lists_agree,
        planned_ts = list_sort(planned_ts) as planned_in_order
    from gold.journeys
)
