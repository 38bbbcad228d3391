# From the root of the checkout:
#   docker build -f deploy/Dockerfile --build-arg VERSION=1.0.0 -t ncgw .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN deploy/build-binary "$VERSION" /image/usr/bin/ncgw \
 && install -D -m 0644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
 && install -d -m 1777 /image/tmp \
 && mkdir /empty

FROM scratch
COPY --from=build /image/ /
# A new volume takes the owner of its directory.
COPY --from=build --chown=65532:65532 /empty /etc/ncgw
COPY --from=build --chown=65532:65532 /empty /var/lib/ncgw
USER 65532:65532
# Every command finds ncgw.yaml here.
WORKDIR /etc/ncgw
VOLUME /var/lib/ncgw
EXPOSE 8830 8443
ENTRYPOINT ["/usr/bin/ncgw"]
CMD ["serve"]
