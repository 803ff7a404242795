-- Made-up `calls` in the form of Infrabel's monthly files.
with moments as (
    select *, make_timestamp((epoch(day) + columns('^(planned|real)_(arr|dep)$'))::bigint * 1000000) as '\0_at'
    from calls
)
select
    upper(strftime(day, '%d%b%Y')) as DATDEP,
    train as TRAIN_NO,
    relation as RELATION,
    'SNCB/NMBS' as TRAIN_SERV,
    op_id as PTCAR_NO,
    stop_code as THOP1_COD,
    line_dep as LINE_NO_DEP,
    strftime(real_arr_at, '%-H:%M:%S') as REAL_TIME_ARR,
    strftime(real_dep_at, '%-H:%M:%S') as REAL_TIME_DEP,
    strftime(planned_arr_at, '%-H:%M:%S') as PLANNED_TIME_ARR,
    strftime(planned_dep_at, '%-H:%M:%S') as PLANNED_TIME_DEP,
    (real_arr - planned_arr)::integer as DELAY_ARR,
    (real_dep - planned_dep)::integer as DELAY_DEP,
    1 as CIRC_TYP,
    direction as RELATION_DIRECTION,
    point as PTCAR_LG_NM_NL,
    line_arr as LINE_NO_ARR,
    upper(strftime(planned_arr_at, '%d%b%Y')) as PLANNED_DATE_ARR,
    upper(strftime(planned_dep_at, '%d%b%Y')) as PLANNED_DATE_DEP,
    upper(strftime(real_arr_at, '%d%b%Y')) as REAL_DATE_ARR,
    upper(strftime(real_dep_at, '%d%b%Y')) as REAL_DATE_DEP
from moments
