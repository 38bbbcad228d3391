package device

import (
	"context"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

// A Digest stands for a reply's bytes, but for the attributes of its envelope. The zero one stands for none.
type Digest [sha256.Size]byte

// A digester takes a reply from its start.
type digester struct {
	hash.Hash
	skip int
}

func newDigester(reply *Reply) *digester {
	d := &digester{sha256.New(), int(reply.Envelope.Span.To)}
	_, _ = fmt.Fprintf(d.Hash, "%q", reply.Envelope.Declared) // never fails
	return d
}

func (d *digester) Write(p []byte) (int, error) {
	skipped := min(d.skip, len(p))
	d.skip -= skipped
	_, err := d.Hash.Write(p[skipped:])
	return len(p), err
}

// ReadTreeAndDigest is ReadTree that also returns what ReadDigest would, unless the reply comes in parts.
func (s *Session) ReadTreeAndDigest(ctx context.Context, operation string, root *schema.Node) (data tree.Node, digest Digest, err error) {
	data, err = s.readTree(ctx, operation, &digest, func(reader *xmlscan.Reader) (tree.Node, error) { return tree.Decode(reader, root) })
	return data, digest, err
}

// ReadDigest does not look into the reply, so it may be that of an error.
func (s *Session) ReadDigest(ctx context.Context, operation string) (digest Digest, err error) {
	reply, err := s.request(ctx, operation)
	if err != nil {
		return digest, err
	}
	defer reply.Close()
	sum, in := newDigester(reply), io.Reader(reply)
	if limit := s.target.MaxDataSize; limit > 0 {
		in = io.LimitReader(reply, limit+1)
	}
	if _, err := io.Copy(sum, in); err != nil {
		return digest, err
	}
	if _, partial := reply.Envelope.Attr(setID); partial || !reply.arrived() {
		return digest, nil
	}
	return Digest(sum.Sum(nil)), nil
}
