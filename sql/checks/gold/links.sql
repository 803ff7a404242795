-- Each link's ends against the points.
select
    link_id,
    (u_node_id in (select op_id from gold.points) and v_node_id in (select op_id from gold.points)) is true as ends_known
from gold.links
