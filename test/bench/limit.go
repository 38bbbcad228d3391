package main

import (
	"bufio"
	"bytes"
	"crypto/ed25519"
	"encoding/gob"
	"io"
	"net"
	"runtime"

	"golang.org/x/crypto/ssh"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	endOfChunks = "\n##\n"
	// lesson comes where a request would, ahead of the next replies in gob.
	lesson = 'L'
)

// serveLimit is the least that a server on x/crypto/ssh can do: it finds the end
// of a request, and writes a reply that it was given ready framed.
func serveLimit() (address string, err error) {
	_, key, _ := ed25519.GenerateKey(nil)
	signer, err := ssh.NewSignerFromKey(key)
	if err != nil {
		return "", err
	}
	config := &ssh.ServerConfig{NoClientAuth: true}
	config.AddHostKey(signer)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	// There is one session. Its client reports whatever goes wrong.
	go func() {
		if channel, err := acceptSubsystem(listener, config); err == nil {
			defer channel.Close()
			_ = recite(channel)
		}
	}()
	return listener.Addr().String(), nil
}

func acceptSubsystem(listener net.Listener, config *ssh.ServerConfig) (ssh.Channel, error) {
	conn, err := listener.Accept()
	if err != nil {
		return nil, err
	}
	_, offers, global, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return nil, err
	}
	go ssh.DiscardRequests(global)
	channel, requests, err := (<-offers).Accept()
	if err != nil {
		return nil, err
	}
	return channel, (<-requests).Reply(true, nil)
}

func recite(channel ssh.Channel) error {
	in := bufio.NewReaderSize(channel, 64<<10)
	hello := `<hello xmlns="` + lab.BaseNS + `"><capabilities><capability>` + lab.Base11 + `</capability></capabilities><session-id>1</session-id></hello>]]>]]>`
	if _, err := io.WriteString(channel, hello); err != nil {
		return err
	}
	if err := skipMessage(in, "]]>]]>"); err != nil {
		return err
	}
	for replies := [][]byte(nil); ; replies = replies[1:] {
		first, err := in.ReadByte()
		if err == nil && first == lesson {
			err = gob.NewDecoder(in).Decode(&replies)
			replies = append([][]byte{[]byte(endOfChunks)}, replies...)
			runtime.GC() // now, and not while it is timed
		} else if err == nil {
			err = skipMessage(in, endOfChunks)
		}
		if err == nil {
			_, err = channel.Write(replies[0])
		}
		if err != nil {
			return err
		}
	}
}

func skipMessage(in *bufio.Reader, end string) error {
	for size := 1; ; size++ {
		if _, err := in.Peek(size); err != nil {
			return err
		}
		size = in.Buffered()
		if message, _ := in.Peek(size); bytes.HasSuffix(message, []byte(end)) {
			_, err := in.Discard(size)
			return err
		}
	}
}

func (r *run) startLimit() *server {
	address, pid := r.startChild("limit")
	return r.server(lab.Dial(r, address, "limit", ssh.Password(rig.Password)), pid)
}

// teach gives the limit its next replies.
func (r *run) teach(limit *server, wires [][]byte) {
	message := bytes.NewBuffer([]byte{lesson})
	r.must(gob.NewEncoder(message).Encode(wires))
	r.must(limit.SendRaw(message.Bytes()))
	_, err := limit.ReceiveWire(nil)
	r.must(err)
}
