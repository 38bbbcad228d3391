package web_test

import (
	"net/url"
	"strings"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func (s site) testBrowser(t *testing.T) {
	b := newBrowser(t, s.CertFile())
	b.call("Emulation.setDeviceMetricsOverride", `{"width":360,"height":800,"deviceScaleFactor":1,"mobile":false}`)
	sound := func(texts ...string) {
		t.Helper()
		lab.Contains(t, b.text(), texts...)
		for fault, found := range map[string]string{
			"markup became elements": `document.querySelector("script, main img, main b")`,
			"a script ran":           `document.title == "ran"`,
			"it is unstyled":         `getComputedStyle(document.body).margin != "0px"`,
			"it is too wide":         `document.documentElement.scrollWidth > innerWidth`,
			"a field has no label":   `[...document.querySelectorAll("input:not([type=hidden]), select")].some(e => !e.labels.length && !e.ariaLabel)`,
			"a link has no name":     `[...document.querySelectorAll("a")].some(e => !e.textContent.trim() && !e.ariaLabel)`,
		} {
			if b.eval("!!("+found+")") != "false" {
				t.Errorf("%s: %s", b.eval("location.pathname"), fault)
			}
		}
	}
	home, _ := url.Parse(s.URL + "/")
	home.User = url.UserPassword("viewer", rig.Password)
	b.open(home.String())
	sound("r1", "r2-covert", "in sync")

	// Two clicks tell what changed, who did it, for which request, and how to undo it.
	change := s.log(t, "viewer", "device=r2-covert&trace-id="+sharedTrace).Records[0]
	b.click(`a[href="/devices/r2-covert"]`)
	sound("by "+markup, "from "+markup)
	b.click(`a.briefs[href="` + change.path() + `"]`)
	sound(`interface[name='<b>"']`, "document.title='ran'", "operator", markup, sharedTrace, "ncgw rollback --device r2-covert --change "+change.Txid)

	b.click(`a[href="/traces/` + sharedTrace + `"]`)
	sound("2 changes on 2 devices", "<mtu>4470</mtu>")
	b.click(`nav a[href="/changes"]`)
	sound("7 changes")
	b.click("svg a:has(.out-of-band)")
	sound("by " + markup)
	lab.Contains(t, b.eval("location.search"), "since=", "until=")
	b.eval(`document.querySelector("[name=user]").value = ` + quote(markup))
	b.click(".search button")
	sound("1 change ", "by "+markup)
	b.click(`a[href*="/changes/"]`)
	sound("port 0", "+\n"+markup)

	light := b.eval("getComputedStyle(document.body).backgroundColor")
	b.call("Emulation.setEmulatedMedia", `{"features":[{"name":"prefers-color-scheme","value":"dark"}]}`)
	if b.eval("getComputedStyle(document.body).backgroundColor") == light {
		t.Error("the dark scheme looks like the light one")
	}
	if len(b.complaints) > 0 {
		t.Errorf("the console has errors: %q", b.complaints)
	}
	lab.Contains(t, strings.Join(b.requests, " "), "/assets/style.css")
	for _, request := range b.requests {
		if to, _ := url.Parse(request); to.Host != home.Host || to.Path == "/planted" {
			t.Errorf("the browser asked for %s", request)
		}
	}

	// Should markup ever get into a page, the security policy still keeps it from running.
	b.eval(`document.body.append(Object.assign(document.createElement("script"), {text: "document.title = 'ran'"}))`)
	if b.eval("document.title") == "ran" {
		t.Error("the page lets a script run")
	}
}
