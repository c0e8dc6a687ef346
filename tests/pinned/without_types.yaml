# Dropped tags are gone before anything looks at an object, even those that say how a relation is built.
extends: demanding.yaml
drop_tags: [type, boundary]
