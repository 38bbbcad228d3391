package simrouter

import (
	"fmt"
	"strings"

	"github.com/openconfig/goyang/pkg/yang"

	"ncgw/internal/netconf"
)

// module is a YANG module or submodule that the router serves.
type module struct {
	name, revision, namespace string
	parent                    string // of a submodule
	features                  []string
	text                      string
}

func readModules(texts []string) ([]module, error) {
	modules := make([]module, len(texts))
	for i, text := range texts {
		statements, err := yang.Parse(text, fmt.Sprintf("module %d", i+1))
		if err != nil {
			return nil, err
		}
		if len(statements) != 1 {
			return nil, fmt.Errorf("text %d does not hold exactly one module", i+1)
		}
		m := module{name: statements[0].Argument, text: text}
		for _, statement := range statements[0].SubStatements() {
			switch statement.Keyword {
			case "namespace":
				m.namespace = statement.Argument
			case "belongs-to":
				m.parent = statement.Argument
			case "revision":
				m.revision = max(m.revision, statement.Argument)
			case "feature":
				m.features = append(m.features, statement.Argument)
			}
		}
		modules[i] = m
	}
	for i := range modules {
		for j := range modules {
			if part, whole := &modules[i], &modules[j]; part.parent == whole.name {
				part.namespace, whole.features = whole.namespace, append(whole.features, part.features...)
			}
		}
	}
	return modules, nil
}

func (m module) capability() string {
	uri := m.namespace + "?module=" + m.name
	if m.revision != "" {
		uri += "&revision=" + m.revision
	}
	if len(m.features) > 0 {
		uri += "&features=" + strings.Join(m.features, ",")
	}
	return uri
}

func capabilities(options Options, modules []module) netconf.Capabilities {
	const prefix = "urn:ietf:params:netconf:capability:"
	offered := netconf.Capabilities{netconf.Base10}
	offer := func(condition bool, uris ...string) {
		if condition {
			offered = append(offered, uris...)
		}
	}
	offer(!options.Base10Only, netconf.Base11)
	offer(options.WritableRunning, netconf.CapWritableRunning)
	offer(!options.WritableRunning, netconf.CapCandidate, prefix+"confirmed-commit:1.0", prefix+"confirmed-commit:1.1")
	offer(true, prefix+"validate:1.0", prefix+"validate:1.1")
	offer(!options.NoRollback, prefix+"rollback-on-error:1.0")
	offer(!options.NoEvents, netconf.CapNotification, netconf.EventsNS+"?module=ietf-netconf-notifications&revision=2012-02-06")
	offer(!options.NoEvents && !options.NoInterleave, netconf.CapInterleave)
	offer(!options.NoGetSchema, netconf.MonitoringNS+"?module=ietf-netconf-monitoring&revision=2010-10-04")
	for _, m := range modules {
		offer(m.parent == "", m.capability())
	}
	return offered.With(options.ExtraCapabilities...)
}
