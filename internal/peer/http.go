package peer

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// A Service is one of the handlers that a node has for the others.
type Service string

// Front and DeviceFront are the handlers of http.listen and of a device's http-listen.
const (
	Front       Service = "front"
	DeviceFront Service = "device-front"
	Commands    Service = "commands"
	Journals    Service = "journals"
)

// callHeader has a Call, as a URL's query.
const callHeader = "Ncgw-Call"

// maxIdleConns are kept for each other node.
const maxIdleConns = 64

// A Call says what a request to another node is for.
type Call struct {
	Service Service
	// Device, unless it is empty, has to be one that the node serves.
	Device string
	// User has logged in at the calling node, from the address Client.
	User, Client string
	// BodyWait, if set, is how long a relayed body may take from when the owner asks for it. It stays with the caller.
	BodyWait time.Duration
}

func (c Call) encode() string {
	return url.Values{"service": {string(c.Service)}, "device": {c.Device}, "user": {c.User}, "client": {c.Client}}.Encode()
}

type callKey struct{}

// CallOf is false for any request that did not come from a node, whatever its headers.
func CallOf(r *http.Request) (Call, bool) {
	call, ok := r.Context().Value(callKey{}).(Call)
	return call, ok
}

// ServerTLS lets only other nodes in.
func (l *Link) ServerTLS() *tls.Config { return l.credentials.tls.Clone() }

// Handler is for a server with ServerTLS, and no other.
func (l *Link) Handler(services map[Service]http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		values, _ := url.ParseQuery(r.Header.Get(callHeader))
		call := Call{Service: Service(values.Get("service")), Device: values.Get("device"), User: values.Get("user"), Client: values.Get("client")}
		handler := services[call.Service]
		if handler == nil {
			http.Error(w, "this node has no such service; is it another version?", http.StatusNotImplemented)
			return
		}
		if call.Device != "" {
			if err := l.AwaitOwn(r.Context(), call.Device); err != nil {
				w.Header().Set("Connection", "close") // or the body would be sent after all
				http.Error(w, err.Error(), http.StatusMisdirectedRequest)
				return
			}
		}
		if r = r.WithContext(context.WithValue(r.Context(), callKey{}, call)); call.Client != "" {
			r.RemoteAddr = call.Client
		}
		handler.ServeHTTP(w, r)
	})
}

// newTransport speaks HTTP/1.1, since the hand-overs between HTTP/2's goroutines cost as much as a read.
func (l *Link) newTransport() *http.Transport {
	return &http.Transport{
		DialTLSContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			conn, err := l.dial(ctx, address)
			if err != nil {
				return nil, err
			}
			ctx, cancel := context.WithTimeout(ctx, l.options.Silence)
			defer cancel()
			secured := tls.Client(l.tie(conn, address), l.credentials.tls)
			if err := secured.HandshakeContext(ctx); err != nil {
				secured.Close()
				return nil, Missed(err)
			}
			return secured, nil
		},
		DisableCompression: true, MaxIdleConnsPerHost: maxIdleConns, IdleConnTimeout: time.Minute,
		// A body waits until it is read, so that one for the wrong node can go to another.
		ExpectContinueTimeout: time.Hour,
	}
}

// Ask makes a request of one node. Any status but 200 is an error.
func (l *Link) Ask(ctx context.Context, node Node, call Call, method, target string, body io.Reader) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, "https://"+serverName+target, body)
	if err != nil {
		return nil, err
	}
	response, err := l.send(request, node, call)
	if err == nil && response.StatusCode != http.StatusOK {
		err = refusalIn(response)
	}
	if err != nil {
		return nil, fmt.Errorf("node %s: %w", node.Name, err)
	}
	return response.Body, nil
}

func (l *Link) send(request *http.Request, node Node, call Call) (*http.Response, error) {
	request.URL.Scheme, request.URL.Host = "https", l.addressOf(node)
	request.Header.Set(callHeader, call.encode())
	return l.transport.RoundTrip(request)
}

func refusalIn(response *http.Response) error {
	defer response.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(response.Body, 1024))
	return fmt.Errorf("%s: %s", response.Status, strings.TrimSpace(string(text)))
}
