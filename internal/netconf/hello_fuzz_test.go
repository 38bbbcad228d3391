package netconf

import (
	"slices"
	"testing"

	"ncgw/internal/xmlscan"
)

func FuzzHelloIsPassedOnAsItWasRead(f *testing.F) {
	f.Add(string(Hello{Capabilities: Capabilities{Base11, "urn:a?module=a&features=b,c"}, SessionID: 7}.Marshal()))
	f.Add("<!-- x --><hello><capabilities><capability>\n urn:ietf:params:xml:ns:netconf:base:1.0 </capability></capabilities></hello>")
	f.Fuzz(func(t *testing.T, message string) {
		hello, err := ParseHello([]byte(message), xmlscan.Options{})
		if err != nil {
			return
		}
		again, err := ParseHello(hello.Marshal(), xmlscan.Options{})
		if err != nil || again.SessionID != hello.SessionID || !slices.Equal(again.Capabilities, hello.Capabilities) {
			t.Errorf("read %v, and then %v: %v", hello, again, err)
		}
	})
}
