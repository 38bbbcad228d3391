package gateway

import (
	"io"
	"net/http"

	"ncgw/internal/httpfront"
	"ncgw/internal/metrics"
	"ncgw/policy"
)

func (g *Gateway) startMetrics() (err error) {
	options := metrics.Options{Version: Version(), Devices: func() (states []metrics.DeviceState) {
		for _, d := range g.fleet.Devices() {
			states = append(states, metrics.DeviceState{Status: d.Shadow.Status(), Sessions: d.Clients(), Subscriptions: metrics.Subscriptions(d.Subscriptions())})
		}
		return states
	}}
	if g.config.Cluster != nil {
		options.Cluster = g.clusterState
	}
	g.metrics, err = metrics.New(options)
	return err
}

func (g *Gateway) serveReadiness(w http.ResponseWriter, r *http.Request) {
	if g.node != nil && g.node.Member.Check() != nil {
		// Anyone may ask, so the cause is for ncgw status and the log.
		http.Error(w, "the node is out of its cluster", http.StatusServiceUnavailable)
		return
	}
	serveOK(w, r)
}

func serveOK(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") }

// withMonitoring leaves other paths to next as they are, which a ServeMux would clean.
func (g *Gateway) withMonitoring(next http.Handler) http.Handler {
	own := map[string]http.Handler{
		"/healthz": http.HandlerFunc(serveOK), "/readyz": g.untilStopping(http.HandlerFunc(g.serveReadiness)), "/metrics": http.HandlerFunc(g.serveMetrics),
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch handler := own[r.URL.Path]; {
		case handler == nil:
			next.ServeHTTP(w, r)
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "use GET", http.StatusMethodNotAllowed)
		default:
			w.Header().Set("Cache-Control", "no-store")
			handler.ServeHTTP(w, r)
		}
	})
}

func (g *Gateway) serveMetrics(w http.ResponseWriter, r *http.Request) {
	user, err := g.auth.User(r)
	if err != nil {
		http.Error(w, err.Error(), httpfront.Challenge(w.Header(), err))
		return
	}
	users := g.fleet.Policy()
	g.metrics.Serve(w, r, func(device string) bool { return users.Authorize(user, device, policy.Read) == nil })
}
