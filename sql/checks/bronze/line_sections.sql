-- For each section of each version: is it there once, is its version whole, and has it two ends and a course?
select
    raw_sequence,
    source_row,
    line_section_id,
    count(*) over (partition by raw_sequence, line_section_id) as copies,
    count(*) over (partition by raw_sequence) is not distinct from row_count as version_whole,
    line_section_id is not null and op_begin_id is not null and op_end_id is not null as has_ids,
    coalesce(geoshape like '{"coordinates": [[%], [%]], "type": "LineString"}', false) as has_course,
    nb_tracks
from bronze.line_sections
left join raw.network using (raw_sequence)
