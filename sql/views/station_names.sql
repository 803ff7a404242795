-- Every name of every point: the tables' own, those in Infrabel's lists and files, and their English and short forms.
with listed as (
    select op_id, unnest([op_name, full_name, french_op_name, french_name]) as name from bronze.op_nodes
),

english (native, translation) as (
    values
        ('Brussel', 'Brussels'), ('Bruxelles', 'Brussels'), ('Antwerpen', 'Antwerp'), ('Gent', 'Ghent'),
        ('Oostende', 'Ostend'), ('Centraal', 'Central'), ('Noord', 'North'), ('Zuid', 'South'), ('Oost', 'East'),
        ('Luxemburg', 'Luxembourg')
),

translated as (
    select op_id, string_agg(coalesce(translation, part), '-' order by place) as name
    from (
        select op_id, name as whole, unnest(split(name, '-')) as part, generate_subscripts(split(name, '-'), 1) as place
        from (select distinct * from listed)
    )
    left join english on native = part
    group by op_id, whole
),

whole_names as (
    select op_id, op_name as name from silver.op_nodes
    union
    from listed
    union
    from translated
    union
    select op_id, split_part(name, ' - ', 1) from listed  -- Brussels Airport - Zaventem
),

names as (
    from whole_names
    union
    select op_id, regexp_replace(name, '\b(Sint|Saint)-', 'St-', 'g') from whole_names
    union
    -- Of a name that only punctuality files use, the spelling is all that is kept.
    select op_id, spelling
    from silver.op_spellings
    where spelling not in (select spelling(name) from whole_names where name is not null)
)

select op_id, name, spelling(name) as spelling
from names
semi join silver.op_nodes using (op_id)
where name is not null
order by op_id, name
