package restconf

import (
	"bytes"
	"context"
	"strings"

	"ncgw/internal/datastore"
	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// compare answers the operation of RFC 9144.
func (x *exchange) compare(ctx context.Context, operation *schema.Operation, input *xmlscan.Element) error {
	comparison, err := comparisonIn(input)
	if err != nil {
		return err
	}
	// The result is held whole, since JSON is made from its elements.
	result := chargedBuffer{charge: x.charge}
	err = x.onDevice(ctx, toRead, func(client *datastore.Client) error {
		write, err := client.Compare(ctx, comparison)
		if err != nil {
			return err
		}
		return write(&result)
	})
	if err != nil {
		return err
	}
	output, err := xmlscan.ParseFragment(result.text.String())
	if err != nil {
		return err
	}
	return x.sendOutput(operation, output)
}

func comparisonIn(input *xmlscan.Element) (c datastore.Comparison, err error) {
	for _, parameter := range input.Children {
		switch mechanism, isTxid := strings.CutPrefix(parameter.Local, "with-"); {
		case input.Child(parameter.Local) != parameter:
			return c, invalid("%s is given twice", parameter.Local)
		case isTxid && parameter.Value() == "true":
			c.Mechanisms = append(c.Mechanisms, query.Mechanism(mechanism))
		case isTxid && parameter.Value() != "false":
			return c, invalid("%s has to be true or false", parameter.Local)
		}
	}
	c.Source, c.Target, c.All = datastore.NameIn(input.Child("source")), datastore.NameIn(input.Child("target")), input.Child("all") != nil
	c.Filter.Holder = input.Child("subtree-filter")
	switch xpath := input.Child("xpath-filter"); {
	case c.Source == datastore.Elsewhere || c.Target == datastore.Elsewhere:
		return c, invalid("source and target each have to name a datastore, such as ietf-datastores:running")
	case xpath != nil && c.Filter.Holder != nil:
		return c, invalid("compare takes one filter")
	case xpath != nil:
		c.Filter = datastore.XPathIn(xpath)
	}
	return c, nil
}

// A chargedBuffer pays for XML that is going to be parsed.
type chargedBuffer struct {
	text   bytes.Buffer
	charge func(cost int64) error
}

func (b *chargedBuffer) Write(p []byte) (int, error) {
	if err := b.charge(xmlscan.Cost(p, 0)); err != nil {
		return 0, err
	}
	return b.text.Write(p)
}
