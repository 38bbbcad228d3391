package deploy_test

import (
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// selector matches a metric, with the label value that it asks for, if any.
var selector = regexp.MustCompile(`\b((?:ncgw|process|go)_\w+)(?:\{(\w+="[^"]*")\})?`)

func TestAlertsNameMetricsThatExist(t *testing.T) {
	t.Parallel()
	router := rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(10)})
	node := &rig.Node{Name: "a", Etcd: rig.StartEtcd(t, rig.EtcdOptions{Members: 1}).URLs(), Keys: []string{"lease: 20s"}}
	gateway := rig.StartWith(t, rig.Options{Devices: []rig.Device{rig.Simulated("r1", router.Addr())}, HTTP: true, Node: node})
	gateway.Dial(t, "viewer").GetConfig("running")
	var scraped string
	lab.Eventually(t, "the request to be counted", func() bool {
		request, err := http.NewRequest(http.MethodGet, gateway.URL+"/metrics", nil)
		must(t, err)
		request.SetBasicAuth("viewer", rig.Password)
		reply, err := gateway.HTTPClient().Do(request)
		must(t, err)
		defer reply.Body.Close()
		body, err := io.ReadAll(reply.Body)
		must(t, err)
		scraped = string(body)
		return strings.Contains(scraped, `operation="get-config",outcome="ok"`)
	})

	text, err := os.ReadFile("../../deploy/alerts.yaml")
	must(t, err)
	var file struct {
		Groups []struct {
			Rules []struct{ Alert, Expr string }
		}
	}
	must(t, yaml.Unmarshal(text, &file))
	tests, err := os.ReadFile("../../deploy/alerts_test.yaml")
	must(t, err)
	found := 0
	for _, group := range file.Groups {
		for _, rule := range group.Rules {
			lab.Contains(t, string(tests), "alertname: "+rule.Alert+"\n")
			// Prometheus adds the label job.
			for _, match := range selector.FindAllStringSubmatch(strings.ReplaceAll(rule.Expr, `{job="ncgw"}`, ""), -1) {
				if found++; !regexp.MustCompile(`(?m)^` + match[1] + `[{ ].*` + regexp.QuoteMeta(match[2])).MatchString(scraped) {
					t.Errorf("%s: /metrics has no %s", rule.Alert, match[0])
				}
			}
		}
	}
	if found == 0 {
		t.Error("the rules name no metric")
	}
}
