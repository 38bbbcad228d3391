# The gateway, and Jaeger for its spans at http://127.0.0.1:16686. In this directory:
#   docker compose run --rm ncgw init --listen :8830 --http-listen :8443
#   docker compose up -d
#   docker compose exec ncgw ncgw status --wait 30s
# Ports are published on loopback only. Remove "127.0.0.1:" to let other hosts in.
services:
  ncgw:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4318
    ports:
      - 127.0.0.1:8830:8830
      - 127.0.0.1:8443:8443
    volumes:
      - config:/etc/ncgw
      - data:/var/lib/ncgw
    tmpfs: [/tmp]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Writes in flight get 30 s.
    stop_grace_period: 90s
    restart: unless-stopped
    depends_on: [jaeger]

  # It keeps spans in memory, so a restart forgets them. The change log keeps its trace ids.
  jaeger:
    image: jaegertracing/jaeger:2.11.0
    environment:
      JAEGER_LISTEN_HOST: 0.0.0.0
    ports:
      - 127.0.0.1:16686:16686
    restart: unless-stopped

volumes:
  config:
  data:
