package cluster_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"golang.org/x/crypto/ssh"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

// The counter is netconfd's banner: a number, and a name that no other write has.
type outcome int

const (
	read outcome = iota
	swapped
	mismatched
	unknown
	// refused is a write that is said not to have been made, and is in no history.
	refused
)

type step struct {
	outcome
	from, to string
}

var counterModel = porcupine.Model{
	Init: func() any { return "0" },
	Step: func(state, input, _ any) (bool, any) {
		s := input.(step)
		switch holds := state == s.from; {
		case s.outcome == mismatched:
			return !holds, state
		case s.outcome == read || !holds:
			return holds || s.outcome == unknown, state
		default: // one with an unknown outcome that was not made comes last
			return true, s.to
		}
	},
}

// A door is a protocol to one node. An error of read means that nothing was read.
type door interface {
	read() (value, etag string, err error)
	write(value, etag string) outcome
	close()
}

func settings(attributes, banner string) string {
	return `<settings xmlns="` + lab.Namespace + `"` + attributes + "><banner>" + banner + "</banner></settings>"
}

func inRouter(content string) string {
	return `<router xmlns="` + lab.Namespace + `">` + content + "</router>"
}

type netconfDoor struct{ *lab.Client }

func (d netconfDoor) close() { d.Close() }

func (d netconfDoor) read() (value, etag string, err error) {
	reply, err := d.TryRPC(getConfig("?", "<filter>"+inRouter("<settings/>")+"</filter>"))
	if err != nil || reply.ErrorTag() != "" {
		return "", "", fmt.Errorf("%v %w", reply, err)
	}
	return reply.Text("//banner"), reply.Root.FindElement("//settings").SelectAttrValue("etag", ""), nil
}

func (d netconfDoor) write(value, etag string) outcome {
	for _, operation := range []string{"<delete-config><target><candidate/></target></delete-config>", lab.EditConfig("candidate", inRouter(settings(txid+` txid:etag="`+etag+`"`, value)))} {
		if reply, err := d.TryRPC(operation); err != nil || !reply.OK() {
			return refused
		}
	}
	switch reply, err := d.TryRPC("<commit/>"); {
	case err != nil || strings.Contains(reply.Raw, "outcome-unknown"):
		return unknown
	case reply.OK():
		return swapped
	case strings.Contains(reply.Raw, "txid-value-mismatch"):
		return mismatched
	default:
		return refused
	}
}

type restconfDoor struct {
	*testing.T
	client *http.Client
	url    string
}

func (d restconfDoor) close() { d.client.CloseIdleConnections() }

func (d restconfDoor) read() (value, etag string, err error) {
	got, err := try(d.client, newRequest(http.MethodGet, d.url+"?content=config", "", "Accept", "application/yang-data+xml"))
	if err != nil || got.StatusCode != http.StatusOK {
		return "", "", fmt.Errorf("%s %w", got.body, err)
	}
	return lab.Parse(d, got.body).Text("//banner"), got.Header.Get("ETag"), nil
}

func (d restconfDoor) write(value, etag string) outcome {
	switch got, err := try(d.client, newRequest(http.MethodPatch, d.url, settings("", value), "If-Match", etag)); {
	case err != nil || strings.Contains(got.body, "outcome-unknown"):
		return unknown
	case got.StatusCode == http.StatusNoContent:
		return swapped
	case strings.Contains(got.body, "precondition-failed"):
		return mismatched
	default:
		return refused
	}
}

// A counter has two writers at each node, one for each protocol.
type counter struct {
	began   time.Time
	writers sync.WaitGroup
	stop    func()

	mu      sync.Mutex
	history []porcupine.Operation
	counts  map[outcome]int
	refused []string
}

func startCounting(t *testing.T, nodes []*rig.Gateway) *counter {
	stopped := make(chan struct{})
	c := &counter{began: time.Now(), counts: make(map[outcome]int)}
	c.stop = sync.OnceFunc(func() {
		close(stopped)
		c.writers.Wait()
	})
	t.Cleanup(c.stop)
	for i, node := range nodes {
		client := node.HTTPClient()
		client.Timeout = lab.Patience
		for j, open := range []func() (door, error){
			func() (door, error) {
				session, err := lab.TryDial(t, node.Addr, "admin@r1", ssh.Password(rig.Password), private)
				return netconfDoor{session}, err
			},
			func() (door, error) {
				return restconfDoor{t, client, node.URL + "/devices/r1/restconf/data/lab-router:router/settings"}, nil
			},
		} {
			c.writers.Go(func() { c.keepWriting(2*i+j, open, stopped) })
		}
	}
	return c
}

func (c *counter) keepWriting(id int, open func() (door, error), stopped <-chan struct{}) {
	var d door
	for turn, pace := 0, rand.New(rand.NewPCG(1, uint64(id))); ; turn++ {
		select {
		case <-stopped:
			return
		case <-time.After(time.Duration(pace.Int64N(int64(400 * time.Millisecond)))):
		}
		if d == nil {
			opened, err := open()
			if err != nil {
				continue
			}
			d = opened
		}
		called := time.Since(c.began)
		from, etag, err := d.read()
		if err != nil {
			d.close()
			d = nil
			continue
		}
		c.note(called, step{read, from, ""})
		digits, _, _ := strings.Cut(from, " ")
		to := fmt.Sprintf("%d %d.%d", must(strconv.Atoi(digits))+1, id, turn)
		called = time.Since(c.began)
		c.note(called, step{d.write(to, etag), from, to})
	}
}

func (c *counter) note(called time.Duration, s step) {
	returned := time.Since(c.began)
	if s.outcome == unknown {
		returned = math.MaxInt64
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.counts[s.outcome]++; s.outcome == refused {
		c.refused = append(c.refused, s.to)
	} else {
		c.history = append(c.history, porcupine.Operation{Input: s, Call: int64(called), Return: int64(returned)})
	}
}

func (c *counter) count(o outcome) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.counts[o]
}

// awaitWrites waits for a few more to be acknowledged.
func (c *counter) awaitWrites(t *testing.T, when string) {
	t.Helper()
	goal := c.count(swapped) + 4
	lab.Eventually(t, "writes "+when, func() bool { return c.count(swapped) >= goal })
}
