package datastore

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"ncgw/internal/access"
	"ncgw/internal/edit"
	"ncgw/internal/netconf"
	"ncgw/internal/profile"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/policy"
)

func (c *Client) profile() *profile.Profile { return c.device.Target.Profile.For(c.offer.Capabilities) }

// OnlyReads reports whether the device's profile knows a vendor's RPC to change nothing.
func (c *Client) OnlyReads(rpc string) bool { return c.profile().OnlyReads(rpc) }

// Consult forwards an RPC that OnlyReads.
func (c *Client) Consult(ctx context.Context, rpc string, forward Forward) error {
	if c.profile().ShowsOnlyState(rpc) {
		return c.Relay(ctx, policy.Read, forward)
	}
	if err := c.Authorize(policy.Invoke); err != nil {
		return err
	}
	// Such an RPC can give the configuration as text, in which no rule finds its path.
	if c.lens.Hides() {
		return c.Deny("call <%s>, which may show configuration that the role cannot read", rpc)
	}
	source := Running
	if strings.Contains(rpc, "config") {
		source = Candidate // which Junos's get-configuration reads by default
	}
	return c.looking(ctx, source, func(ctx context.Context) error { return c.forward(ctx, forward) })
}

// adoptNamespaces readies an edit or a filter, which may be nil, for data that only rules explain.
func (c *Client) adoptNamespaces(ctx context.Context, holder *xmlscan.Element) error {
	if !c.offer.Model.HasListRules() || holder == nil {
		return nil
	}
	running, err := c.running(ctx)
	if err == nil {
		tree.AdoptNamespaces(running, holder)
	}
	return err
}

// prepareEdit puts an edit that the gateway has to understand into standard form.
func (c *Client) prepareEdit(ctx context.Context, target Name, config *xmlscan.Element) error {
	if config == nil {
		return nil
	}
	held, conditional := c.Holds(target), false
	if !held {
		if err := c.refusePlaceholders(config); err != nil {
			return err
		}
	}
	config.Walk(func(element *xmlscan.Element) {
		conditional = conditional || slices.ContainsFunc(element.Attrs, netconf.IsTxid)
	})
	if !held && !conditional {
		return nil
	}
	if err := c.adoptNamespaces(ctx, config); err != nil {
		return err
	}
	if held && c.profile().Moves == profile.MovesJunos {
		edit.TranslateJunosMoves(tree.New(c.offer.Model.Root), config)
	}
	return nil
}

// refusePlaceholders keeps what the device showed in place of a secret from becoming the secret.
func (c *Client) refusePlaceholders(config *xmlscan.Element) error {
	if leaf := placeholderIn(config, c.profile().Placeholders); leaf != nil {
		return netconf.Errorf(netconf.Application, netconf.InvalidValue,
			"<%s> would be set to %q, which device %s shows in place of a secret; give the secret, or leave it out of the edit",
			leaf.Local, leaf.Value(), c.device.Name).WithInfo("bad-element", leaf.Local)
	}
	return nil
}

// refusePlaceholdersIn is for content that the gateway wrote. It holds all that
// a replace would keep, so no secret is replaced by its placeholder either.
func (c *Client) refusePlaceholdersIn(content string) error {
	// A device that is another gateway shows that one's placeholder.
	if len(c.profile().Placeholders) == 0 && !strings.Contains(content, access.Placeholder) {
		return nil
	}
	elements, err := xmlscan.ParseFragment(content)
	if err != nil {
		return err
	}
	config := &xmlscan.Element{Children: elements}
	return cmp.Or(c.refusePlaceholders(config), RefusePlaceholder(config))
}

func placeholderIn(element *xmlscan.Element, placeholders []string) *xmlscan.Element {
	deletes := func(attr xmlscan.Attr) bool {
		return attr.Local == "operation" && (attr.Value == string(edit.Delete) || attr.Value == string(edit.Remove))
	}
	if len(placeholders) == 0 || slices.ContainsFunc(element.Attrs, deletes) {
		return nil
	}
	if slices.Contains(placeholders, element.Value()) {
		return element
	}
	for _, child := range element.Children {
		if found := placeholderIn(child, placeholders); found != nil {
			return found
		}
	}
	return nil
}

// checkExplained fails if the device made several of what the gateway took for one.
func checkExplained(before tree.Node, missing tree.Change) error {
	path := missing.Path
	if len(path) < 2 || path.Last().Schema != nil || !path.Parent().Last().Schema.IsOpen() || tree.Equal(before.At(path), missing.Old) {
		return nil
	}
	return notTakenAt(path.Parent(), "the device has a list in %s that no rule explains, so the change was not made; name it under profile.lists or profile.leaf-lists")
}
