-- Each link's key and ends.
select
    link_id,
    count(*) over (partition by link_id) as copies,
    u_node_id in (select op_id from gold.points) and v_node_id in (select op_id from gold.points) as ends_known
from gold.links
