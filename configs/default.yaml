# The shipped configuration. Every other source overrides it, and it overrides only the
# components' own defaults. Setting the coll list or any coll priority switches its rules off.
$schema: ./schema.json
version: 1
