package transactions_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"ncgw/test/lab"
)

// A counter is the banner, holding a number and who wrote it. Without the name,
// two private candidates would make the same change, which is no conflict.
type counter struct {
	*lab.Client
	name string
}

var errRetry = errors.New("someone else was faster")

// do takes an error that holds one of the given texts for a lost race.
func (c counter) do(operation string, lost ...string) (*lab.Message, error) {
	reply, err := c.TryRPC(operation)
	if err != nil || reply.ErrorTag() == "" {
		return reply, err
	}
	for _, sign := range lost {
		if strings.Contains(reply.Raw, sign) {
			return reply, errRetry
		}
	}
	return reply, fmt.Errorf("%s: %s gives %s", c.name, operation, reply)
}

// next reads the counter, and returns its value and the edit that increments it.
func (c counter) next(source string, conditional bool) (value int, content string, err error) {
	request := ""
	if conditional {
		request = ifEtag("?")
	}
	reply, err := c.do("<get-config" + bindings + request + "><source><" + source + "/></source></get-config>")
	if err != nil {
		return 0, "", err
	}
	number, _, _ := strings.Cut(reply.Text("//banner"), " ")
	value, err = strconv.Atoi(number)
	content = banner(fmt.Sprint(value+1, " ", c.name))
	if conditional {
		content = strings.Replace(content, "<settings>", "<settings"+ifEtag(reply.Root.FindElement("//settings").SelectAttrValue("etag", ""))+">", 1)
	}
	return value, content, err
}

// write edits a datastore, and commits if that is the candidate.
func (c counter) write(target, content string, lost ...string) error {
	_, err := c.do(editConfig(target, "", content), lost...)
	if err == nil && target == "candidate" {
		_, err = c.do(commit, lost...)
	}
	return err
}

func (c counter) locked(target string, work func() error) error {
	if _, err := c.do(lock(target), "lock-denied", "resource-denied", "in-use"); err != nil {
		return err
	}
	outcome := work()
	if _, err := c.do(unlock(target)); err != nil {
		return err
	}
	return outcome
}

// An increment returns the value that it has replaced.
type increment func(c counter, target string) (int, error)

func conditionally(c counter, target string) (int, error) {
	value, content, err := c.next("running", true)
	if err != nil {
		return 0, err
	}
	write := func() error { return c.write(target, content, "txid-value-mismatch") }
	if target == "candidate" {
		// The lock keeps the clients' edits apart. The read is not under it.
		return value, c.locked(target, write)
	}
	return value, write()
}

func privately(c counter, _ string) (int, error) {
	if _, err := c.do(deleteConfig); err != nil {
		return 0, err
	}
	value, content, err := c.next("candidate", false)
	if err != nil {
		return 0, err
	}
	return value, c.write("candidate", content, "conflict-type")
}

func underLock(c counter, target string) (value int, err error) {
	err = c.locked(target, func() (err error) {
		var content string
		if value, content, err = c.next("running", false); err != nil {
			return err
		}
		return c.write(target, content)
	})
	return value, err
}

// In the model, an increment succeeds only from the present value.
var counterModel = porcupine.Model{
	Init: func() any { return 0 },
	Step: func(state, _, replaced any) (bool, any) { return state == replaced, state.(int) + 1 },
}

func TestNoIncrementIsLost(t *testing.T) {
	play(t, netconfds, []scenario{{"nine writers", func(b *bench) {
		const each = 6
		b.change(banner("0"))
		type writer struct {
			session
			increment
		}
		writers := []writer{{b.direct, underLock}}
		for range 4 {
			writers = append(writers, writer{b.legacy(), conditionally}, writer{b.private(), privately})
		}
		var (
			group   sync.WaitGroup
			mu      sync.Mutex
			history []porcupine.Operation
			retries int
		)
		start := time.Now()
		for id, w := range writers {
			group.Go(func() {
				for done := 0; done < each && !b.Failed(); {
					called := time.Since(start)
					replaced, err := w.increment(counter{w.Client, strconv.Itoa(id)}, b.target)
					returned := time.Since(start)
					mu.Lock()
					switch {
					case err == nil:
						history, done = append(history, porcupine.Operation{ClientId: id, Call: int64(called), Output: replaced, Return: int64(returned)}), done+1
					case errors.Is(err, errRetry) && returned < 3*lab.Patience:
						retries++
					default:
						b.Error(err)
					}
					mu.Unlock()
					// Backing off spreads the direct writer over the whole run.
					time.Sleep(rand.N(40 * time.Millisecond))
				}
			})
		}
		group.Wait()
		final, _, _ := strings.Cut(b.direct.GetConfig("running").Text("//banner"), " ")
		b.same("the counter", final, strconv.Itoa(each*len(writers)))
		if !porcupine.CheckOperations(counterModel, history) {
			b.Errorf("the history is not linearizable: %+v", history)
		}
		if retries == 0 {
			b.Error("the writers never met")
		}
	}}}, "timeouts: {lock: 60s}")
}
