-- Each point with its names, and whether passengers use it.
with listed as (
    select op_id, arg_max(full_name, raw_sequence) as dutch_name, arg_max(french_name, raw_sequence) as french_name
    from bronze.op_nodes
    group by op_id
),

traffic as (
    select op_id, count(*) as visits, bool_or(is_stop is not false) as may_be_served
    from silver.stop_visits
    group by op_id
)

select
    op_id,
    op_name,
    -- Infrabel's abbreviation is in the language of the place.
    case
        when spelling(op_name) = spelling(dutch_name) then dutch_name
        when spelling(op_name) = spelling(french_name) then french_name
        else coalesce(dutch_name, op_name)
    end as name,
    french_name,
    dutch_name,
    op_type,
    case
        when op_type not in ('Station', 'Stop in open track', 'Unknown') then false
        -- Infrabel classifies yards, sidings and docks as stations. Most say what they are in their name.
        when regexp_matches(
            dutch_name,
            '(?i)bundel|faisceau|goederen|marchandise|vorming|formation|réception|spoor|sporen|garage|cul de sac|'
            'raccordement|relais|zoning|terminal|industrie|groep|haven|dok$|\bsas|-d\.?s\.?[-p]|-w\.h\.|[ro]\.o\.|\d'
        ) then false
        when visits >= 1000 and not may_be_served then false
        when op_type <> 'Unknown' or may_be_served then true
    end as is_passenger_station,
    lat,
    lon,
    is_current
from silver.op_nodes
left join listed using (op_id)
left join traffic using (op_id)
order by op_name
