package gateway

import (
	"time"

	"ncgw/internal/restconf"
)

func (g *Gateway) prepareRESTCONF() {
	limits := g.config.Limits
	g.restconf = restconf.New(restconf.Options{
		Fleet: &g.fleet, Auth: g.auth, Logger: g.logger, Tracer: g.tracer, Metrics: g.metrics, Peers: g.peers(),
		MaxRequestSize: limits.MaxRequestSize, MaxDepth: limits.MaxDepth, MaxXPathSteps: limits.MaxXPathSteps,
		MaxRequests: limits.MaxSessions, MaxRequestsPerUser: limits.MaxSessionsPerUser,
		RequestMemory: g.requests, ReceiveTimeout: limits.ReceiveTimeout,
		FetchTimeout: limits.LoginTimeout, KeepAlive: max(time.Millisecond, limits.SendTimeout/4),
	})
}
