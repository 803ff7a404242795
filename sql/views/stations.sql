-- Each point with its names, and whether passengers use it.
with listed as (
    select op_id, arg_max(full_name, raw_sequence) as dutch_name, arg_max(french_name, raw_sequence) as french_name
    from bronze.op_nodes
    group by op_id
),

traffic as (
    select op_id, visits, stops, visits_told = visits as all_told from internal.point_totals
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
            'raccordement|relais|zoning|terminal|industrie|groep|(zee|voor|-)haven|dok$|\bsas|-d\.?s\.?[-p]|-w\.h\.|[ro]\.o\.|\d'
        ) then false
        -- TIDES does not mark timing points. A code without a position, where others have one, may well be such.
        when stop_id is not null and lat is null and count(lat) over () > 0
            and regexp_full_match(op_name, '[A-Z]{1,4}\d+') then null
        when stops >= 100 then true
        when stops = 0 and visits >= 1000 and all_told then false
        -- These do not, and no train calls at them in SNCB's timetable of June 2019.
        when stop_id is null and name in (
            'Aalst-Oost', 'Aisemont', 'Antwerpen-Kiel', 'Antwerpen-Oost', 'Balen-Werkplaatsen', 'Bascoup',
            'Baulers', 'Bois d''Ausse', 'Chertal', 'Clabecq', 'Croix-Rouge', 'Flémalle-Annexe',
            'Genk-Zuid-L.O.-Ford', 'Gent-Noord', 'Gent-Rodenhuize', 'Ghislenghien', 'Ham', 'Hasselt-Afwisseling',
            'Hatrival', 'Havinnes', 'Hermalle-sous-Huy', 'Java', 'Jemeppe-Froidmont', 'Langerbrugge', 'Lauwe',
            'Lokeren-Oost', 'Marchin', 'Marcinelle', 'Merelbeke-Centraal', 'Mons-Aviation', 'Monsin', 'Montzen',
            'Montzen-Est', 'Namur-Herbatte', 'Olne', 'Quenast', 'Raeren', 'Schaarbeek-Josaphat',
            'Sint-Niklaas-Oost', 'Stoumont', 'Tessenderlo', 'Tilleur', 'Visé-Haut', 'Zeebrugge-BRAM-B.CAST',
            'Zeebrugge-Zweedse Kaai', 'Zelzate', 'Zutendaal'
        ) then false
        when op_type <> 'Unknown' or stops > 0 then true
    end as is_passenger_station,
    lat,
    lon,
    is_current
from silver.op_nodes
left join listed using (op_id)
left join traffic using (op_id)
order by op_name
