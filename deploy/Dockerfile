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
 && install -d -m 0700 -o 65532 -g 65532 /image/etc/ncgw /image/var/lib/ncgw

FROM scratch
COPY --from=build /image/ /
USER 65532:65532
# Every command finds ncgw.yaml here.
WORKDIR /etc/ncgw
VOLUME /var/lib/ncgw
EXPOSE 8830 8443
ENTRYPOINT ["/usr/bin/ncgw"]
CMD ["serve"]
