package lab

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Send frames and sends one message.
func (c *Client) Send(message string) {
	c.t.Helper()
	if err := c.TrySend(message); err != nil {
		c.t.Fatalf("sending: %v", err)
	}
}

// TryReceive returns the next message, be it a reply or a notification.
func (c *Client) TryReceive() (*Message, error) {
	raw, err := c.ReceiveRaw()
	if err != nil {
		return nil, err
	}
	return parseMessage(c.t, string(raw))
}

// Receive returns the next reply. Notifications ahead of it are kept for Notification.
func (c *Client) Receive() *Message {
	c.t.Helper()
	reply, err := c.nextReply()
	if err != nil {
		c.t.Fatalf("waiting for a reply: %v", err)
	}
	return reply
}

func (c *Client) nextReply() (*Message, error) {
	for {
		message, err := c.TryReceive()
		if err != nil || message.Root.Tag != "notification" {
			return message, err
		}
		c.notifications = append(c.notifications, message)
	}
}

// Envelope wraps an operation in an <rpc> with the next message id. Each
// attribute is XML text, such as `xmlns:a="urn:a" a:b="c"`.
func (c *Client) Envelope(operation string, attributes ...string) string {
	c.lastID++
	start := fmt.Sprintf(`<rpc xmlns="%s" message-id="%d"`, BaseNS, c.lastID)
	return strings.Join(append([]string{start}, attributes...), " ") + ">" + operation + "</rpc>"
}

// TryRPC is RPC for a session that may end, or for another goroutine than the test's.
func (c *Client) TryRPC(operation string, attributes ...string) (*Message, error) {
	if err := c.TrySend(c.Envelope(operation, attributes...)); err != nil {
		return nil, err
	}
	reply, err := c.nextReply()
	if err == nil && reply.Root.SelectAttrValue("message-id", "") != strconv.Itoa(c.lastID) {
		return reply, fmt.Errorf("the reply is not for message %d: %s", c.lastID, reply)
	}
	return reply, err
}

// RPC sends an operation and returns its reply, which may be an rpc-error.
func (c *Client) RPC(operation string, attributes ...string) *Message {
	c.t.Helper()
	reply, err := c.TryRPC(operation, attributes...)
	if err != nil {
		c.t.Fatalf("%.300s: %v", operation, err)
	}
	return reply
}

// MustOK is RPC for an operation that has to be answered with <ok/>.
func (c *Client) MustOK(operation string, attributes ...string) *Message {
	c.t.Helper()
	reply := c.RPC(operation, attributes...)
	if !reply.OK() {
		c.t.Fatalf("%.300s: want <ok/>, got %s", operation, reply)
	}
	return reply
}

// GetConfig reads a datastore. Given filter nodes, it sends a subtree filter.
func (c *Client) GetConfig(source string, filter ...string) *Message {
	c.t.Helper()
	operation := "<get-config><source><" + source + "/></source>"
	if len(filter) > 0 {
		operation += `<filter type="subtree">` + strings.Join(filter, "") + "</filter>"
	}
	return c.RPC(operation + "</get-config>")
}

// EditConfig returns the operation that merges content into a datastore.
// The prefix nc is bound, for nc:operation.
func EditConfig(target, content string) string {
	return "<edit-config><target><" + target + `/></target><config xmlns:nc="` + BaseNS + `">` + content + "</config></edit-config>"
}

// Notification returns the next notification.
func (c *Client) Notification() *Message {
	c.t.Helper()
	if len(c.notifications) > 0 {
		first := c.notifications[0]
		c.notifications = c.notifications[1:]
		return first
	}
	message, err := c.TryReceive()
	if err != nil || message.Root.Tag != "notification" {
		c.t.Fatalf("want a notification, got %v, %v", message, err)
	}
	return message
}

// AwaitClose returns the messages that the server sends before it ends the session.
func (c *Client) AwaitClose() (last []string) {
	c.t.Helper()
	for {
		raw, err := c.ReceiveRaw()
		if errors.Is(err, ErrTimeout) {
			c.t.Fatal("the server kept the session open")
		}
		if err != nil {
			return last
		}
		last = append(last, string(raw))
	}
}
