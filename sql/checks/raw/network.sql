-- For each network file: does its header have what bronze needs, and has it shrunk?
select
    file,
    origin,
    case kind
        when 'points' then list_has_all(header, ['ptcarid', 'longnamedutch', 'class_en'])
            and list_has_any(header, ['geo_point_2d', 'geo_shape'])
        else list_has_all(header, ['ls_id', 'label', 'ptcarfrom', 'ptcarto', 'geo_shape'])
    end as header_complete,
    row_count,
    lead(raw_sequence) over versions is null
        and row_count < 0.8 * lag(row_count, 1, 0) over versions as shrunk
from raw.network
window versions as (partition by kind order by raw_sequence)
