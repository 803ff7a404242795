-- For each point, half the tracks of the `links` that meet there: 2 on a plain double line.
select op_id, sum(nb_tracks) / 2 as tracks
from (select unnest([u_node_id, v_node_id]) as op_id, line_section_id from links)
join silver.line_sections using (line_section_id)
where nb_tracks is not null
group by op_id
order by op_id
