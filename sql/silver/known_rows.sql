-- The given rows without the observations that come after $as_of.
select * replace (
    case when observed_arr_ts <= $as_of then observed_arr_ts end as observed_arr_ts,
    case when observed_dep_ts <= $as_of then observed_dep_ts end as observed_dep_ts
)
from given
