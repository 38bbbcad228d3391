package gateway

import (
	"net/http"

	"ncgw/internal/gather"
	"ncgw/internal/web"
)

func (g *Gateway) journals() gather.Journals {
	return gather.Journals{Fleet: &g.fleet, Paging: g.paging, Peers: g.peers()}
}

// routes are those of http.listen, beside health and metrics.
func (g *Gateway) routes() http.Handler {
	routes := http.NewServeMux()
	routes.Handle("/", web.New(web.Options{Journals: g.journals(), Auth: g.auth, TraceURL: g.config.HTTP.TraceURL, Logger: g.logger}))
	return g.restconf.Before(routes)
}

func (g *Gateway) handlerFor(way doorway) http.Handler {
	if way.device != "" {
		return g.auth.Watch(g.untilStopping(g.restconf.ForDevice(way.device)))
	}
	return g.auth.Watch(g.withMonitoring(g.untilStopping(g.routes())))
}
