package query

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

// deviceSchema compiles the modules that the device itself serves.
func deviceSchema(t *testing.T, client *lab.Client) *schema.Schema {
	var texts []string
	for _, module := range strings.Fields(`lab-router iana-if-type ietf-interfaces ietf-ip ietf-system
			ietf-netconf-acm ietf-inet-types ietf-yang-types iana-crypt-hash`) {
		reply := client.RPC(`<get-schema xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"><identifier>` + module + `</identifier></get-schema>`)
		texts = append(texts, reply.Data().Text())
	}
	return compileSchema(t, texts...)
}

// richDevice starts a device, and returns its configuration as a tree.
func richDevice(t *testing.T) (*lab.Client, *schema.Schema, tree.Node) {
	config, err := os.ReadFile("testdata/rich.xml")
	if err != nil {
		t.Fatal(err)
	}
	client := lab.Start(t, lab.Options{Config: string(config)}).Dial(t)
	model := deviceSchema(t, client)
	reply, err := xmlscan.Parse([]byte(client.GetConfig("running").Raw), xmlscan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var content []byte
	for _, top := range reply.Child("data").Children {
		content = xmlscan.AppendElement(content, top)
	}
	return client, model, load(t, model, string(content))
}

func TestAnswersEqualNetconfdsUnlessDoubtful(t *testing.T) {
	t.Parallel()
	client, model, root := richDevice(t)
	const filters = 4000
	trusted, failures := 0, 0
	for seed := 0; seed < filters && failures < 12; seed++ {
		g := filterGenerator{random: rand.New(rand.NewPCG(uint64(seed), 0)), wild: seed%4 != 0}
		filter := g.children(root, model.Root)
		ours, doubtful := answer(t, compileFilter(t, filter), root)
		if doubtful {
			if !g.wild {
				failures++
				t.Errorf("seed %d: an ordinary filter is doubtful: %s", seed, filter)
			}
			continue
		}
		trusted++
		order := lab.OrderOf("ace", "dns-server", "search", "server")
		if g.reordered {
			order = lab.AnyOrder
		}
		theirs := client.GetConfig("running", filter)
		difference := theirs.ErrorTag()
		if difference == "" {
			difference = lab.Difference(theirs.Canonical(order), lab.Canonical(ours.Root, order))
		}
		if difference != "" {
			failures++
			t.Errorf("seed %d: %s\n%s", seed, filter, difference)
		}
	}
	if t.Logf("compared %d of %d", trusted, filters); trusted < filters/2 {
		t.Error("too many filters are doubtful")
	}
}

// A filterGenerator walks data and schema. Unless wild, it writes only ordinary
// filters: subtrees, entries by key, leaves that exist and plain content matches.
type filterGenerator struct {
	random    *rand.Rand
	wild      bool
	reordered bool // the filter names user-ordered items in another order than they have
}

func (g *filterGenerator) oneIn(n int) bool { return g.random.IntN(n) == 0 }

func (g *filterGenerator) rarely(n int) bool { return g.wild && g.oneIn(n) }

func (g *filterGenerator) element(of *schema.Node, attrs, content string) string {
	switch {
	case g.rarely(40):
		attrs += ` xmlns=""`
	case g.rarely(200):
		attrs += ` xmlns="urn:unknown"`
	case g.rarely(200):
		attrs += ` xmlns="` + of.Namespace() + `" unknown="1"`
	case g.oneIn(10):
		return fmt.Sprintf(`<f:%s xmlns:f="%s"%s>%s</f:%[1]s>`, of.Name, of.Namespace(), attrs, content)
	default:
		attrs += ` xmlns="` + of.Namespace() + `"`
	}
	return fmt.Sprintf(`<%s%s>%s</%[1]s>`, of.Name, attrs, content)
}

// children names a few children of a node, which may be absent.
func (g *filterGenerator) children(data tree.Node, parent *schema.Node) string {
	var present []*schema.Node
	for _, of := range parent.Children {
		if data.Member(of).Exists() && !of.IsKey() {
			present = append(present, of)
		}
	}
	var chosen []*schema.Node
	var out string
	for range 1 + g.random.IntN(3)/2 + g.random.IntN(4)/3 {
		pool := present
		if g.rarely(5) || g.wild && len(pool) == 0 {
			pool = parent.Children
		}
		if len(pool) == 0 {
			break
		}
		of := pool[g.random.IntN(len(pool))]
		if router := parent.Child(lab.Namespace, "router"); router != nil && g.oneIn(2) {
			of = router
		}
		if repeated := slices.Contains(chosen, of); !repeated || g.rarely(4) {
			g.reordered = g.reordered || repeated
			chosen, out = append(chosen, of), out+g.member(data.Member(of), of)
		}
	}
	if g.rarely(60) {
		out += []string{`<unknown/>`, `<unknown xmlns="` + parent.Namespace() + `">1</unknown>`, `text`}[g.random.IntN(3)]
	}
	return out
}

func (g *filterGenerator) member(data tree.Node, of *schema.Node) (out string) {
	items := slices.Collect(data.Items())
	switch {
	case g.rarely(80):
		return g.element(of, "", []string{"text", " ", "<unknown/>"}[g.random.IntN(3)])
	case of.Kind == schema.Leaf || of.Kind == schema.LeafList:
		if g.oneIn(2) || !g.wild && (of.Kind == schema.LeafList || !isPlain(data)) {
			return g.element(of, "", "")
		}
		return g.contentMatch(g.pick(items), of)
	case g.oneIn(7):
		return g.element(of, "", "")
	case of.Kind != schema.List:
		return g.element(of, "", g.children(data, of))
	case g.rarely(3):
		return g.element(of, "", g.children(g.pick(items), of))
	}
	ranks := g.random.Perm(max(len(items), 1))
	ranks = ranks[:min(len(ranks), 1+g.random.IntN(3))]
	g.reordered = g.reordered || of.UserOrdered && !slices.IsSorted(ranks)
	for _, rank := range ranks {
		out += g.entry(g.pick(items[min(rank, len(items)):min(rank+1, len(items))]), of)
	}
	return out
}

func (g *filterGenerator) pick(items []tree.Node) tree.Node {
	if len(items) == 0 {
		return tree.Node{}
	}
	return items[g.random.IntN(len(items))]
}

func (g *filterGenerator) entry(data tree.Node, of *schema.Node) string {
	var keys, rest string
	for _, key := range of.Keys {
		if !g.rarely(10) {
			keys += g.contentMatch(data.Member(key), key)
		}
	}
	if g.oneIn(2) {
		rest = g.children(data, of)
	}
	if g.oneIn(8) {
		keys, rest = rest, keys
	}
	return g.element(of, "", keys+rest)
}

// isPlain is false for values that a device could write in another way.
func isPlain(leaf tree.Node) bool {
	of := leaf.Schema().Type
	canonical, _ := of.Canonical(leaf.Value(), nil)
	return !of.Qualified() && canonical == leaf.Value() && of.Base != schema.Decimal64 && of.Base != schema.Bits && !strings.Contains(canonical, ":")
}

// otherValue is valid for most leaves of the type, and in no leaf.
func otherValue(of *schema.Node) string {
	for _, text := range []string{"77", "198.51.100.0/24", "198.51.100.7", "absent.example"} {
		if _, err := of.Type.Canonical(text, nil); err == nil {
			return text
		}
	}
	return ""
}

func (g *filterGenerator) contentMatch(leaf tree.Node, of *schema.Node) string {
	text, attrs := leaf.Value(), ""
	for _, binding := range leaf.Scope().UsedBy(text) {
		if g.rarely(2) {
			text, binding.Prefix = strings.ReplaceAll(text, binding.Prefix+":", "other:"), "other"
		}
		attrs += string(xmlscan.AppendBinding(nil, binding))
	}
	switch other := otherValue(of); {
	case len(of.Defaults) > 0 && g.rarely(3):
		text = of.Defaults[0]
	case other != "" && (text == "" || g.oneIn(8)):
		text = other
	case g.rarely(5):
		words := strings.Fields(text)
		slices.Reverse(words)
		spellings := []string{
			"0" + text, "+" + text, "-" + text, text + "0", text + ".0", text + "x", strings.TrimRight(text, "0"), "\n " + text + " ",
			strings.ToUpper(text), strings.ToLower(text), strings.Join(words, " "), strings.Join(words[:min(1, len(words))], ""),
			text[strings.LastIndex(text, ":")+1:], "0", "1", "true", "false", "0x10", "99999999999",
		}
		text = spellings[g.random.IntN(len(spellings))]
	}
	return g.element(of, attrs, lab.Escape(text))
}
