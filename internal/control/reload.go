package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"ncgw/internal/datadir"
)

// Reload is the outcome of reading the configuration again.
type Reload struct {
	Time time.Time `json:"time"`
	// Error is why it was refused, or empty.
	Error string `json:"error,omitempty"`
	// Added, Changed and Removed name devices.
	Added   []string `json:"added,omitempty"`
	Changed []string `json:"changed,omitempty"`
	Removed []string `json:"removed,omitempty"`
	// NeedsRestart names the keys that keep their old values.
	NeedsRestart []string `json:"needs-restart,omitempty"`
}

// Err is nil unless the reload was refused.
func (r Reload) Err() error {
	if r.Error == "" {
		return nil
	}
	return fmt.Errorf("reload refused; the old configuration stays: %s", r.Error)
}

func (g Gateway) reload(w http.ResponseWriter, _ *http.Request) {
	// The headers go ahead, since waiting for writes can take longer than a command waits for those.
	_ = http.NewResponseController(w).Flush()
	_ = json.NewEncoder(w).Encode(g.Reload()) // the command has gone
}

// AskToReload has the running gateway read the file that it started with.
func AskToReload(ctx context.Context, dir datadir.Dir) (result Reload, err error) {
	body, err := ask(ctx, dir, http.MethodPost, "/reload", nil)
	if errors.Is(err, errStopped) {
		return result, fmt.Errorf("%w with data-dir %s; start it with ncgw serve", err, dir)
	}
	if err != nil {
		return result, err
	}
	defer body.Close()
	if err := json.NewDecoder(body).Decode(&result); err != nil {
		return result, fmt.Errorf("the gateway gave no result (%w); see its log", err)
	}
	return result, nil
}
