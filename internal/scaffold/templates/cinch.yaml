<%- define "list" %><% if eq (len .) 1 %> <% yaml (index . 0) %><% else %><% range . %>
  - <% yaml . %><% end %><% end %><% end -%>
# Settings for cinch. Paths are relative to this file. Each key is also a flag: see cinch tighten --help.
version: 1

policies:<% template "list" .policies %>
<%- with .schema %>
schema:<% template "list" . %>
<%- end %>
<%- with .links %>
links:<% template "list" . %>
<%- end %>

# Access logs: files, folders, globs, artifact://NAME, s3://BUCKET/PREFIX or https:// addresses.
<%- with .logs %>
logs:<% template "list" . %>
<%- else %>
# logs: artifact://access-log-*
<%- end %>
<%- with .logFilter %>
log-filter:<% template "list" . %>
<%- end %>
<%- with .logFields %>
log-fields:<% template "list" . %>
<%- end %>

# The users, groups and resources that the policies are evaluated on, from the same kinds of source.
<%- with .entities %>
entities:<% template "list" . %>
<%- else %>
# entities: artifact://entities
<%- end %>

# Access that must survive though it is rarely used, as logs or as .cedar permits.
# keep: break-glass.cedar
