package datastore

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// ownMonitoring are the parts of /netconf-state that are the gateway's alone.
var ownMonitoring = []string{"capabilities", "schemas", "sessions"}

// attendance is who has a session with a device.
type attendance struct {
	mu      sync.Mutex
	clients map[*Client]visit
}

type visit struct{ began, lockedCandidate time.Time }

func (a *attendance) arrive(c *Client) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.clients == nil {
		a.clients = make(map[*Client]visit)
	}
	a.clients[c] = visit{began: time.Now()}
}

func (a *attendance) noteCandidateLock(c *Client) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.clients[c] = visit{a.clients[c].began, time.Now()}
}

func (a *attendance) leave(c *Client) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.clients, c)
}

func (a *attendance) present() map[*Client]visit {
	a.mu.Lock()
	defer a.mu.Unlock()
	return maps.Clone(a.clients)
}

func timeLeaf(name string, at time.Time) string {
	return xmlscan.Leaf(name, at.UTC().Format(time.RFC3339))
}

// monitoringXML returns /netconf-state (RFC 6022). The device's own may be nil.
func (c *Client) monitoringXML(devices *xmlscan.Element) string {
	present := c.device.attendance.present()
	var out strings.Builder
	out.WriteString(`<netconf-state xmlns="` + netconf.MonitoringNS + `"><capabilities>`)
	for _, capability := range (netconf.Capabilities{}).With(c.catalog.hello...) {
		out.WriteString(xmlscan.Leaf("capability", capability))
	}
	out.WriteString("</capabilities>" + c.datastoresXML(devices.Child("datastores"), present) + c.catalog.library.SchemasXML() + "<sessions>")
	for client, visit := range present {
		if client.ID == 0 {
			continue // it is no NETCONF session
		}
		out.WriteString("<session>" + xmlscan.Leaf("session-id", netconf.FormatSessionID(client.ID)) + "<transport>netconf-ssh</transport>" +
			xmlscan.Leaf("username", client.User) + xmlscan.OptionalLeaf("source-host", client.Host) + timeLeaf("login-time", visit.began) + "</session>")
	}
	out.WriteString("</sessions>")
	if devices != nil {
		for _, part := range devices.Children {
			if part.Space != netconf.MonitoringNS || part.Local != "datastores" && !slices.Contains(ownMonitoring, part.Local) {
				out.Write(xmlscan.AppendElement(nil, part))
			}
		}
	}
	return out.String() + "</netconf-state>"
}

// datastoresXML gives lock holders the ids that clients know them by.
func (c *Client) datastoresXML(devices *xmlscan.Element, present map[*Client]visit) string {
	var entries []byte
	for _, entry := range devices.All("datastore") {
		entry.Walk(func(element *xmlscan.Element) {
			if id, _ := netconf.ParseSessionID(element.Value()); element.Local == "locked-by-session" && id != 0 {
				for client := range present {
					if client.DeviceSessionID() == id {
						element.Text = netconf.FormatSessionID(client.ID)
					}
				}
			}
		})
		if !c.offer.SharedCandidate || entry.Child("name").Value() != string(Candidate) {
			entries = xmlscan.AppendElement(entries, entry)
		}
	}
	if c.offer.SharedCandidate {
		var locks string
		holder := c.device.shared.state().holder
		if since := present[holder].lockedCandidate; !since.IsZero() {
			locks = "<locks><global-lock>" + xmlscan.Leaf("locked-by-session", netconf.FormatSessionID(holder.ID)) + timeLeaf("locked-time", since) + "</global-lock></locks>"
		}
		entries = append(entries, "<datastore><name>candidate</name>"+locks+"</datastore>"...)
	}
	if entries == nil {
		return ""
	}
	return "<datastores>" + string(entries) + "</datastores>"
}
