-- What is left of a name without case, accents, spaces and punctuation.
create or replace macro spelling(name) as regexp_replace(upper(strip_accents(name)), '[^\pL\pN]', '', 'g')
