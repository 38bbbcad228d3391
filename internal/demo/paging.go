package demo

import (
	"context"
	"errors"
	"time"

	"ncgw/internal/netconf"
	"ncgw/internal/query"
	"ncgw/internal/xmlscan"
)

func routesPage(cursor string) string {
	return `<get-config><source><running/></source><filter type="xpath" select="/routes/route"/>` +
		`<list-pagination xmlns="urn:ietf:params:xml:ns:yang:ietf-list-pagination-nc"><where>metric &lt;= 50</where>` +
		"<sort-by>metric</sort-by><direction>backwards</direction><limit>2</limit>" + xmlscan.Leaf("cursor", cursor) + "</list-pagination></get-config>"
}

func (t *tour) showPagination(ctx context.Context) {
	t.heading("Pagination and XPath, on a router that has neither")
	var cursor string
	for _, title := range []string{"/routes/route where metric <= 50, highest first, limit 2", "the same with the cursor of that page"} {
		began := time.Now()
		routes := descend(t.call(ctx, t.client, routesPage(cursor)), "data/routes").All("route")
		if len(routes) == 0 {
			t.check(errors.New("the page is empty"))
			return
		}
		remaining, _ := routes[0].Attr(query.PageAnnotation("remaining", "").Name)
		cursor, _ = routes[0].Attr(query.PageAnnotation("next", "").Name)
		t.say("  %s  ->  remaining=%q, in %v", title, remaining, time.Since(began).Round(10*time.Microsecond))
		for _, route := range routes {
			t.say("    %s metric %s", route.Child("prefix").Value(), route.Child("metric").Value())
		}
	}
	library := descend(t.call(ctx, t.client, `<get><filter><yang-library xmlns="`+netconf.LibraryNS+`"/></filter></get>`), "data/yang-library")
	t.say("  It has no YANG library either. The gateway's lists %d modules, content-id %s.",
		len(library.Child("module-set").All("module")), library.Child("content-id").Value())
}
