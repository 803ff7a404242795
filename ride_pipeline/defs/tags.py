"""The tags of our runs."""

COMMAND = "ride/command"  # the command that launched it, such as `ride build`
REFRESH = "ride/refresh"  # the id of the run of `refresh` that it follows
NIGHT = "ride/night"  # the date of the scheduled refresh that it belongs to
STARTS_REFRESH = "ride/starts_refresh"  # on the job `refresh`, whose runs the builds follow
PARTITION = "dagster/partition"
