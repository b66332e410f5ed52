package e2e

import (
	"io"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/testenv"
	"pdpp/internal/testenv/eventstest"
)

type receiversKey struct{}

func init() {
	addSetup(func(env *testscript.Env) error {
		env.Values[receiversKey{}] = map[string]*eventstest.Receiver{}
		return nil
	})
	addCommand("receiver", cmdReceiver)
}

func cmdReceiver(ts *testscript.TestScript, neg bool, args []string) {
	const usage = "receiver VAR start | next SECRET TYPE | silent | accept | answer STATUS [HEADER VALUE]..."
	need(ts, !neg && len(args) >= 2, usage)
	receivers := ts.Value(receiversKey{}).(map[string]*eventstest.Receiver)
	name, verb, args := args[0], args[1], args[2:]
	receiver := receivers[name]
	need(ts, (receiver == nil) == (verb == "start"), usage)
	switch {
	case verb == "start":
		receivers[name] = eventstest.Start(scriptTest(ts))
		ts.Setenv(name, receivers[name].URL)
	case verb == "accept":
		receiver.AnswerWith(eventstest.Accept)
	case verb == "answer" && len(args)%2 == 1:
		receiver.AnswerWith(eventstest.Status(number(ts, args[0]), args[1:]...))
	case verb == "silent":
		if got, ok := receiver.Next(); ok {
			ts.Fatalf("%s got %s", name, got.Body)
		}
	case verb == "next" && len(args) == 2:
		var got eventstest.Request
		if !testenv.Poll(func() (ok bool) { got, ok = receiver.Next(); return ok }) {
			ts.Fatalf("%s got no event", name)
		}
		if err := got.Verify(args[0]); err != nil || string(got.Type) != args[1] {
			ts.Fatalf("%s got %s; its signature gave %v", name, got.Body, err)
		}
		_, _ = ts.Stdout().Write(got.Body)
		_, _ = io.WriteString(ts.Stderr(), headerLines(got.Header))
	default:
		need(ts, false, usage)
	}
}
