<%- define "matrix" %>
<%- if .Several %>
    strategy:
      fail-fast: false
      matrix:
        policy-set:
<%- range .Dirs %>
          - <% yaml . %>
<%- end %>
<%- end %>
<%- end %>

<%- define "readers" %>
<%- if .Artifacts %>
      actions: read # to download logs from artifacts
<%- end %>
<%- if .S3 %>
      id-token: write # to assume the AWS role
<%- end %>
<%- end %>

<%- define "steps" %>
<%- if .S3 %>
      - uses: aws-actions/configure-aws-credentials@v5
        with:
          role-to-assume: ${{ vars.CINCH_AWS_ROLE }}
          aws-region: ${{ vars.CINCH_AWS_REGION }}
<%- end %>
      - uses: <% yaml .Action %>
<%- if .Several %>
        with:
          working-directory: ${{ matrix.policy-set }}
<%- else if ne (index .Dirs 0) "." %>
        with:
          working-directory: <% yaml (index .Dirs 0) %>
<%- end %>
<%- end %>
