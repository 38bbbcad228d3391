package gateway

import "ncgw/internal/restconf"

func (g *Gateway) prepareRESTCONF() error {
	limits := g.config.Limits
	g.restconf = restconf.New(restconf.Options{
		Fleet: &g.fleet, Auth: g.auth, Logger: g.logger, Tracer: g.tracer, Metrics: g.metrics,
		MaxRequestSize: limits.MaxRequestSize, MaxDepth: limits.MaxDepth, MaxXPathSteps: limits.MaxXPathSteps,
		MaxRequests: limits.MaxSessions, MaxRequestsPerUser: limits.MaxSessionsPerUser,
		RequestMemory: limits.RequestMemory, ReceiveTimeout: limits.ReceiveTimeout,
	})
	return nil
}
