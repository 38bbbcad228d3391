package web_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

func TestWeb(t *testing.T) {
	t.Parallel()
	r1 := rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(20)})
	r2 := rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(20)})
	s := start(t, optionsFor(rig.Simulated("r1", r1.Addr(), "secrets: [/system/contact]"), rig.Simulated("r2-covert", r2.Addr())))
	first, second := s.Dial(t, "operator@r1"), s.Dial(t, "operator@r2-covert")
	commit(first, hiddenTrace, "covert-client", "<system"+model+"><contact>hush</contact><location>covert-later</location></system>")
	commit(first, sharedTrace, "nms", port("eth9", "<description>covert text</description><mtu>4470</mtu>")+port("covert0", "<mtu>1280</mtu>"))
	commit(second, sharedTrace, markup, port(lab.Escape(`<b>"`), "<description>"+lab.Escape(markup)+"</description>"))
	commit(first, hiddenTrace, "covert-client", port("eth9", "<description>covert again</description>"))
	must(t, r2.Edit(markup, port("eth0", "<description>"+lab.Escape(markup)+"</description>")))
	lab.Eventually(t, "the change on the router itself", func() bool { return len(s.log(t, "admin", "source=out-of-band").Records) == 1 })

	t.Run("API", s.testAPI)
	t.Run("Search", s.testSearch)
	t.Run("Errors", s.testErrors)
	t.Run("Policy", s.testPolicy)
	t.Run("Browser", s.testBrowser)

	t.Run("TheCommandOnThePageUndoesTheChange", func(t *testing.T) {
		page := textOf(s.get(t, "viewer", s.log(t, "viewer", "source=out-of-band").Records[0].path()))
		command := strings.Fields(regexp.MustCompile(`ncgw rollback .*`).FindString(page))
		if result := s.Run(append(command[1:], "--yes")...); result.Code != 0 {
			t.Fatalf("%s: %s", command, result.Stderr)
		}
		lab.Contains(t, r2.Running().XML(), "<description>port 0</description>")
		lab.Contains(t, s.get(t, "viewer", "/changes?source=rollback"), "<ins>port 0</ins>")
	})

	t.Run("ANewSecretIsMaskedInOldRecordsWhileTheDeviceIsUnreachable", func(t *testing.T) {
		lab.Contains(t, s.get(t, "viewer", "/api/v1/log"), "covert-later", "covert text")
		cursor, following := s.log(t, "viewer", "device=r1&limit=1").Next, s.log(t, "viewer", "device=r1").Records[1].Txid
		s.Stop()
		r1.Close()
		options := optionsFor(rig.Simulated("r1", r1.Addr(), "secrets: [//location, //description]"), rig.Simulated("a1", r2.Addr()))
		options.NoWait = true
		s.Configure(options)
		s.Start()
		lab.Eventually(t, "both states", func() bool {
			devices := s.get(t, "admin", "/api/v1/devices")
			return strings.Contains(devices, `"state":"unreachable"`) && strings.Contains(devices, `"state":"in sync"`)
		})
		seen := s.get(t, "viewer", "/api/v1/log?device=r1") + s.get(t, "viewer", "/devices/r1") + s.get(t, "viewer", "/traces/"+sharedTrace)
		lab.Contains(t, seen, "<mtu>4470</mtu>", "<description>"+placeholder, "connection refused")
		lab.Lacks(t, seen, "hush", "covert-later", "covert text", "covert again", r1.Addr())
		lab.Contains(t, s.get(t, "admin", "/devices/r1"), "covert-later", r1.Addr())
		if got := s.log(t, "viewer", "device=r1&cursor="+cursor).Records[0].Txid; got != following {
			t.Errorf("after a restart the cursor leads to %s, not %s", got, following)
		}
		if page := s.get(t, "admin", "/"); strings.Index(page, "/devices/r1") > strings.Index(page, "/devices/a1") {
			t.Error("the device in trouble is not the first")
		}
	})
}

func (s site) testAPI(t *testing.T) {
	for user, args := range map[string][]string{"admin": {"--show-secrets"}, "viewer": nil} {
		for _, order := range []string{"oldest", "newest"} {
			var walked []txidlog.Record
			for cursor := ""; walked == nil || cursor != ""; {
				page := s.log(t, user, "limit=2&order="+order+"&cursor="+cursor)
				for _, record := range page.Records {
					walked = append(walked, record.Record)
				}
				cursor = page.Next
			}
			if order == "newest" {
				slices.Reverse(walked)
			}
			if want := s.Log(args...); !reflect.DeepEqual(walked, want) {
				got, _ := json.Marshal(walked)
				printed, _ := json.Marshal(want)
				t.Errorf("%s, %s first, gets\n%s\nand ncgw log prints\n%s", user, order, got, printed)
			}
		}
	}
	lab.Contains(t, s.get(t, "admin", "/api/v1/devices?limit=1"), `"name":"r1"`, `"next":"r1"`)
	lab.Lacks(t, s.get(t, "admin", "/api/v1/devices?limit=1&cursor=r1"), `"r1"`, "next")
	lab.Contains(t, s.get(t, "admin", "/api/v1/devices/r2-covert"), `"state":"in sync"`)
}

func (s site) testSearch(t *testing.T) {
	all := s.log(t, "admin", "").Records
	at := func(i int) string { return all[i].Time.Format("2006-01-02T15:04:05.000000Z") }
	for query, want := range map[string]int{
		"user=operator": 4, "user=oper": 0, "client-id=nms": 1, "device=r2*": 3, "since=1h": 7, "until=1h": 0, "since=" + at(2) + "&until=" + at(4): 2,
		"trace-id=00-" + sharedTrace + "-00f067aa0ba902b7-01": 2, "path=" + url.QueryEscape("/interfaces/interface[name=eth9]/mtu"): 1,
	} {
		if got := len(s.log(t, "admin", query).Records); got != want {
			t.Errorf("%s finds %d records, want %d", query, got, want)
		}
		if page := s.get(t, "admin", "/changes?"+query); want == 0 {
			lab.Contains(t, page, "No change matches")
		} else {
			lab.Contains(t, page, fmt.Sprintf("<strong>%d change", want))
		}
	}
	for typed, want := range map[string]string{
		"r1": "/devices/r1", "R2": "/?q=R2", sharedTrace: "/traces/" + sharedTrace, "/system": "/changes?path=%2Fsystem", "operator": "/changes?user=operator",
	} {
		if response, _ := s.do(t, http.MethodGet, "admin", "/search?q="+typed); response.Request.URL.RequestURI() != want {
			t.Errorf("%s leads to %s", typed, response.Request.URL)
		}
	}
	lab.Contains(t, s.get(t, "admin", "/traces/"+sharedTrace), "2 changes on 2 devices", `href="https://jaeger.example/trace/`+sharedTrace+`?a=1&amp;b=2"`)
}

func (s site) testErrors(t *testing.T) {
	for _, path := range []string{"/", "/api/v1/log", "/assets/style.css", "/nothing"} {
		response, body := s.do(t, http.MethodGet, "", path)
		if response.StatusCode != http.StatusUnauthorized || response.Header.Get("WWW-Authenticate") == "" {
			t.Errorf("%s without a login: %s", path, response.Status)
		}
		lab.Contains(t, response.Header.Get("Content-Security-Policy"), "default-src 'none'")
		lab.Lacks(t, body, "r1")
	}
	s.expect(t, http.StatusUnauthorized, "stranger", "/")
	if response, _ := s.do(t, http.MethodPost, "admin", "/changes"); response.StatusCode != http.StatusMethodNotAllowed {
		t.Errorf("POST: %s", response.Status)
	}
	for path, want := range map[string]string{
		"/changes?since=soonish": "since: ", "/changes?trace-id=12": "32 hexadecimal digits", "/changes?device=[": "pattern", "/changes?path=/a[": "path",
		"/changes?cursor=AAAA": "cursor", "/traces/x": "not a trace id", "/?from=-1": "whole number", "/api/v1/log?usr=a": "not a parameter",
		"/api/v1/log?user=100%": "malformed", "/api/v1/log?user=a;b": "malformed",
		"/api/v1/log?limit=1001": "from 1 to 1000", "/api/v1/log?order=up": "oldest or newest", "/api/v1/log?source=x": "not a source",
		"/api/v1/log?order=newest&cursor=" + s.log(t, "admin", "limit=1").Next: "cursor",
	} {
		lab.Contains(t, s.expect(t, http.StatusBadRequest, "admin", path), want)
	}
	for _, path := range []string{"/nothing", "/devices/r9", "/devices/r1/changes/ab-1", "/changes?device=r9", "/api/v1/devices/r9", "/assets/..%2Ftemplates%2Flayout.html"} {
		s.expect(t, http.StatusNotFound, "admin", path)
	}
}

func (s site) testPolicy(t *testing.T) {
	lab.Contains(t, s.get(t, "admin", "/changes"), "hush")
	seen := s.crawl(t, "viewer")
	lab.Contains(t, seen, "covert text", placeholder)
	lab.Lacks(t, seen, "hush")

	hidden := s.log(t, "admin", "trace-id="+hiddenTrace).Records
	seen = s.crawl(t, "ports")
	lab.Contains(t, seen, "<interface"+strings.ReplaceAll(model, `"`, `\"`)+"><name>eth9</name><mtu>4470</mtu></interface>", "<strong>2 changes", "1 change on 1 device")
	lab.Lacks(t, seen, "covert", "hush", "1280<", hiddenTrace, hidden[0].Txid, hidden[1].Txid, "out-of-band</span>")
	lab.Lacks(t, s.get(t, "ports", "/api/v1/devices"), "txid")

	// What is hidden answers as what does not exist.
	for path, swap := range map[string][2]string{
		hidden[1].path():                      {hidden[1].Txid, "ab-1"},
		"/api/v1" + hidden[0].path():          {hidden[0].Txid, "ab-1"},
		"/devices/r2-covert":                  {"r2-covert", "r3"},
		"/changes?device=r2-covert":           {"r2-covert", "r3"},
		"/search?q=r2-covert":                 {"r2-covert", "r3"},
		"/traces/" + hiddenTrace:              {hiddenTrace, strings.Repeat("a", 32)},
		"/changes?client-id=covert-client":    {"covert-client", "nobody"},
		"/changes?path=/*/*[name=covert0]":    {"covert0", "other"},
		"/changes?path=/*/*/description":      {"description", "other"},
		"/api/v1/log?path=/system/location":   {"location", "other"},
		"/api/v1/log?trace-id=" + hiddenTrace: {hiddenTrace, strings.Repeat("a", 32)},
	} {
		_, got := s.do(t, http.MethodGet, "ports", path)
		if _, want := s.do(t, http.MethodGet, "ports", strings.Replace(path, swap[0], swap[1], 1)); strings.ReplaceAll(got, swap[0], swap[1]) != want {
			t.Errorf("%s tells of hidden data:\n%s", path, got)
		}
	}
	if page := s.log(t, "ports", "limit=2"); len(page.Records) != 2 || page.Next != "" {
		t.Errorf("only hidden records are left, yet the page is %+v", page)
	}
	if found := s.log(t, "viewer", "path="+url.QueryEscape("/system/contact[.=hush]")).Records; len(found) != 0 {
		t.Error("a search confirms a guess at a secret")
	}
	lab.Lacks(t, s.crawl(t, "nolog"), "operator", "/changes/")
	s.expect(t, http.StatusNotFound, "nolog", hidden[0].path())
	lab.Contains(t, s.get(t, "elsewhere", "/"), "No devices")
	lab.Contains(t, s.get(t, "elsewhere", "/api/v1/log"), `{"records":[]}`)
}
