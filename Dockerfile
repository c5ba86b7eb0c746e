# For a mirror, or a runtime with cvc5 in it, set these build arguments: see docs/development.md.
ARG BUILD_IMAGE=golang:1.26
ARG RUNTIME_IMAGE=scratch

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
COPY cmd cmd
COPY internal internal
COPY docs/checks docs/checks
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X github.com/cedar-cinch/cinch/internal/cli.version=${VERSION}" \
      -o /image/usr/local/bin/cinch ./cmd/cinch \
 && mkdir -m 1777 /image/tmp

FROM ${RUNTIME_IMAGE}
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /image/ /
# No USER: the runner's files belong to root. No shell: it would drop inputs with a hyphen in their name.
ENTRYPOINT ["/usr/local/bin/cinch"]
CMD ["action"]
