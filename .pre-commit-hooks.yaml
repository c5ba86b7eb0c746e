# The default arguments keep a commit off the network: cinch.yaml may name logs and entities in S3 or artifacts.
- id: cinch-lint
  name: cinch lint
  description: Find mistakes in Cedar policies
  language: golang
  entry: cinch lint
  args: [--logs=none, --entities=none]
  # Rules are checked against each other, so a change to one file lints the whole set.
  pass_filenames: false
  files: (\.cedar|\.cedarschema|(schema|links|linked)[^/]*\.json|(^|/)cinch\.ya?ml)$
