package simrouter

import (
	"fmt"
	"slices"

	"ncgw/internal/query"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
)

func (o Options) parse(root *schema.Node, xml string) (tree.Node, error) {
	if o.KeepOrder {
		return tree.ParseInOrder(root, xml)
	}
	return tree.Parse(root, xml)
}

func (o Options) parseState(root *schema.Node, xml string) (tree.Node, error) {
	state, err := o.parse(root, xml)
	if err == nil {
		state, err = query.OnlyState(state)
	}
	if err != nil {
		return state, fmt.Errorf("simulated router: state: %w", err)
	}
	return state, nil
}

// SetState takes the place of Options.State.
func (r *Router) SetState(xml string) error {
	state, err := r.options.parseState(r.Running().Schema(), xml)
	if err == nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.state = state
	}
	return err
}

func withState(config, state tree.Node) tree.Node {
	for member := range state.Members() {
		of := member.Schema()
		own := config.Member(of)
		switch {
		case of == nil: // the entries of lists without keys
			own = tree.NewOpaque(slices.AppendSeq(slices.Collect(own.Items()), member.Items()))
		case !of.Config:
			own = member
		case of.Kind == schema.List && own.Exists():
			for entry := range member.Items() {
				if configured := own.Entry(entry.Key()); configured.Exists() {
					own = own.WithEntry(withState(configured, entry))
				}
			}
		case of.Kind == schema.Container && own.Exists():
			own = withState(own, member)
		case of.Kind == schema.Container && !of.Presence:
			own = withState(tree.New(of), member)
		}
		config = config.WithMember(of, own)
	}
	return config
}
