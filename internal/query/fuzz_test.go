package query

import (
	"strings"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

func FuzzSubtreeFilterGivesWellFormedData(f *testing.F) {
	f.Add(top(`<user txid:etag="?"><name>ada</name><desk/></user><turn><day>1</day></turn>`))
	f.Add(top(`<user on-leave="yes"/><notes><note><id>2</id></note></notes><extra txid:etag="nc1"><a/></extra>`))
	f.Add(`<top xmlns=""><user><group>a</group><shell/></user></top>`)
	root := load(f, compileSchema(f, staffModule), top(staff))
	f.Fuzz(func(t *testing.T, filter string) {
		operation, err := xmlscan.Parse([]byte("<get-config"+TxidBinding+"><filter>"+filter+"</filter></get-config>"), xmlscan.Options{})
		if err != nil {
			return
		}
		selection, err := Compile(operation, operation.Child("filter"), history{}).Select(t.Context(), root)
		if err != nil {
			return
		}
		var out strings.Builder
		if err = selection.WriteData(&out, netconf.BaseNS); err == nil {
			_, err = xmlscan.Parse([]byte(out.String()), xmlscan.Options{})
		}
		if err != nil {
			t.Errorf("%v in %s", err, &out)
		}
	})
}
