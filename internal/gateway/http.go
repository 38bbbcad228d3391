package gateway

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"

	"ncgw/internal/httpfront"
	"ncgw/internal/web"
)

// routes are those of http.listen.
func (g *Gateway) routes() http.Handler {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	routes.Handle("/", web.New(web.Options{Fleet: &g.fleet, Auth: g.auth, TraceURL: func() string { return g.config.HTTP.TraceURL }, Logger: g.logger}))
	return routes
}

func (g *Gateway) serveHTTP() (err error) {
	g.auth = httpfront.NewAuth(g.logins, &g.fleet, g.logger)
	if g.config.HTTP.Listen == "" {
		return nil
	}
	certificate := g.config.HTTP.Certificate
	if certificate == nil {
		if certificate, err = loadSelfSigned(g.dir, []string{g.config.HTTP.Listen}); err != nil {
			return err
		}
	}
	listener, err := net.Listen("tcp", g.config.HTTP.Listen)
	if err != nil {
		return fmt.Errorf("http.listen: %w", err)
	}
	g.HTTPAddress = listener.Addr().String()
	limits := g.config.Limits
	server := httpfront.Serve(listener, g.routes(), httpfront.Options{
		Certificate: func() *tls.Certificate { return certificate }, Logger: g.logger,
		MaxConnections: limits.MaxSessions, LoginTimeout: limits.LoginTimeout, SendTimeout: limits.SendTimeout,
	})
	g.onClose(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
		defer cancel()
		return server.Shutdown(ctx)
	})
	return nil
}
