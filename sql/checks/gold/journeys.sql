-- Whether each journey's lists fit together.
select
    split,
    train_id,
    service_date,
    (len(delay_sec) = len(planned_ts) and list_sum(steps) = len(route) and steps[-1] = 0) is true as lists_agree,
    (planned_ts = list_sort(planned_ts)) is true as planned_in_order
from gold.journeys
