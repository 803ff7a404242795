-- The op_id of the point that has this name. If several have it: the one whose op_name it is exactly, then one in
-- use, then a station. A name that is still ambiguous, or unknown, is an error and not an empty result.
create or replace macro station(wanted) as (
    select case count(distinct op_id)
        when 1 then min(op_id)
        when 0 then error(concat('No point is called ', wanted, '. See silver.station_names.'))
        else error(concat('Several points are called ', wanted, '. See silver.station_names.'))
    end
    from (
        select op_id
        from silver.station_names as names
        join silver.op_nodes as points using (op_id)
        where names.spelling = spelling(wanted)
        qualify rank() over (
            order by points.op_name = wanted desc, is_current desc, op_type in ('Station', 'Stop in open track') desc
        ) = 1
    )
)
