-- For each punctuality file: does its header have what bronze needs, and which days does it cover?
select
    file,
    origin,
    list_has_all(header, [
        'datdep', 'train_no', 'relation', 'line_no_arr', 'line_no_dep',
        'planned_date_arr', 'planned_time_arr', 'planned_date_dep', 'planned_time_dep',
        'real_date_arr', 'real_time_arr', 'real_date_dep', 'real_time_dep',
        if(kind = 'daily', 'ptcar_lg_nm_nl', 'ptcar_no')
    ]) as header_complete,
    len(days) as days_covered,
    coalesce(list_sum(day_rows), 0) = row_count as every_row_has_a_day,
    -- A user's file may be any extract, but what Infrabel publishes for a month should have all of it.
    case
        when fetched and kind = 'monthly' then greatest(0, day(last_day(days[len(days) // 2 + 1])) - len(days))
        else 0
    end as days_missing
from raw.punctuality
