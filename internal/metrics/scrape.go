package metrics

import (
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	model "github.com/prometheus/client_model/go"
)

// Serve answers a scrape, without the series of devices that are not visible.
func (m *Metrics) Serve(w http.ResponseWriter, r *http.Request, visible func(device string) bool) {
	gather := prometheus.GathererFunc(func() ([]*model.MetricFamily, error) {
		m.gathering.Lock()
		defer m.gathering.Unlock()
		if err := r.Context().Err(); err != nil {
			return nil, err
		}
		families, err := m.registry.Gather()
		return onlyVisible(families, visible), err
	})
	promhttp.HandlerFor(gather, promhttp.HandlerOpts{}).ServeHTTP(w, r)
}

func onlyVisible(families []*model.MetricFamily, visible func(device string) bool) []*model.MetricFamily {
	namesHidden := func(label *model.LabelPair) bool { return label.GetName() == deviceLabel && !visible(label.GetValue()) }
	for _, family := range families {
		family.Metric = slices.DeleteFunc(family.Metric, func(series *model.Metric) bool { return slices.ContainsFunc(series.Label, namesHidden) })
	}
	return slices.DeleteFunc(families, func(family *model.MetricFamily) bool { return len(family.Metric) == 0 })
}
