package web

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"mime"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"ncgw/internal/config"
	"ncgw/txidlog"
)

const (
	maxNameLength = 200
	maxLineLength = 2000
)

//go:embed templates assets
var files embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"shown": shown, "count": count, "ago": func(at time.Time) string { return ago(time.Since(at)) },
	"deviceURL": deviceURL, "changeURL": changeURL, "traceURL": traceURL, "changesURL": changesURL, "rollback": rollbackCommand,
}).ParseFS(files, "templates/*.html"))

// A view is what a page's template gets.
type view[T any] struct {
	Template, Title, User string
	Page                  T
}

func render[T any](r *request, name, title string, page T) (response, error) {
	var body bytes.Buffer
	err := templates.ExecuteTemplate(&body, name, view[T]{name, title, r.user, page})
	return response{status: http.StatusOK, contentType: "text/html; charset=utf-8", body: body.Bytes()}, err
}

func (r *request) asset() (response, error) {
	body, err := files.ReadFile("assets/" + r.PathValue("file"))
	if err != nil {
		return response{}, notFound("No such page", "There is nothing at %s.", shown(r.URL.Path))
	}
	return response{status: http.StatusOK, contentType: mime.TypeByExtension(path.Ext(r.URL.Path)), body: body}, nil
}

func deviceURL(name string) string { return "/devices/" + url.PathEscape(name) }

func changeURL(record txidlog.Record) string {
	return deviceURL(record.Device) + "/changes/" + url.PathEscape(record.Txid)
}

func traceURL(id string) string { return "/traces/" + url.PathEscape(id) }

func changesURL(key, value string) string { return link("/changes", nil, key, value) }

// link returns a URL with a query in which some keys have other values. Empty ones are left out.
func link(to string, query url.Values, keysAndValues ...string) string {
	changed := url.Values{}
	for key := range query {
		changed.Set(key, query.Get(key))
	}
	for i := 0; i < len(keysAndValues); i += 2 {
		changed.Set(keysAndValues[i], keysAndValues[i+1])
	}
	for key := range changed {
		if changed.Get(key) == "" {
			changed.Del(key)
		}
	}
	return strings.TrimSuffix(to+"?"+changed.Encode(), "?")
}

// tracingURL leads to the operator's tracing UI, or is empty.
func (r *request) tracingURL(id string) string {
	if id == "" {
		return ""
	}
	return strings.ReplaceAll(r.site.TraceURL, config.TraceIDMark, url.QueryEscape(id))
}

func rollbackCommand(record txidlog.Record, flag string) string {
	return "ncgw rollback --device " + shellWord(record.Device) + " " + flag + " " + shellWord(record.Txid)
}

var plainWord = regexp.MustCompile(`^[\w.:/@-]+$`)

func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func shown(text string) string { return legible(text, maxNameLength) }

// legible shortens text, and spells out the characters that would be invisible or reorder their neighbours.
func legible(text string, limit int) string {
	var out strings.Builder
	for ; text != "" && limit > 0; limit-- {
		c, size := utf8.DecodeRuneInString(text)
		if c == utf8.RuneError && size == 1 || c != '\t' && (unicode.IsControl(c) || unicode.Is(unicode.Bidi_Control, c)) {
			out.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		} else {
			out.WriteRune(c)
		}
		text = text[size:]
	}
	if text != "" {
		out.WriteString("…")
	}
	return out.String()
}

// count writes a number with its noun, as in "1,024 changes". The noun may be empty.
func count(n int, noun string) string {
	digits := strconv.Itoa(n)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	if noun != "" && n != 1 {
		noun += "s"
	}
	return strings.TrimSpace(digits + " " + noun)
}

func ago(age time.Duration) string {
	switch {
	case age < time.Minute:
		return "just now"
	case age < time.Hour:
		return fmt.Sprintf("%d min ago", age/time.Minute)
	case age < 2*day:
		return count(int(age/time.Hour), "hour") + " ago"
	default:
		return count(int(age/day), "day") + " ago"
	}
}
