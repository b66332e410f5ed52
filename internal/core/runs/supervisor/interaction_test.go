package supervisor

import (
	"context"
	"fmt"
	"maps"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/testenv"
	"pdpp/pkg/connector"
)

// converseWith runs a connector that asks one question and echoes the reply on stderr.
func converseWith(t *testing.T, question string, answers ...Answer) (reply string, asked []Question, sink *memorySink) {
	t.Helper()
	spec := shellSpec(t.TempDir(), `start; say '{"type":"INTERACTION","request_id":"q",`+question+`}'; reply; cat replies.json >&2; succeed 0`)
	sink = &memorySink{}
	if len(answers) > 0 {
		sink.onAsk = func(_ context.Context, q Question) Answer {
			asked = append(asked, q)
			return answers[min(len(asked), len(answers))-1]
		}
	}
	mustSucceed(t, Run(t.Context(), spec, sink))
	return strings.TrimPrefix(readFile(t, spec.Dir, "replies.json"), `{"type":"INTERACTION_RESPONSE","request_id":"q",`), asked, sink
}

func TestAnswersFollowTheSchema(t *testing.T) {
	t.Parallel()
	values := map[string]string{"SHOP_USER": "me@shop.example", "API_KEY": " p<w ", "pin": "004217", "keep": "Yes", "via": "2", "rate": "12.50", "note": ""}
	wrong := maps.Clone(values)
	wrong["pin"] = "four"
	reply, asked, sink := converseWith(t, `"kind":"credentials","message":"Sign in.","schema":{"required":["pin"],"properties":{`+
		`"SHOP_USER":{"type":"string"},"API_KEY":{"description":"From the shop"},"pin":{"type":["null","integer"],"title":"PIN"},`+
		`"keep":{"type":"boolean"},"via":{"enum":["sms",2]},"rate":{"type":"number","writeOnly":false},"note":{"format":"password"}}}`,
		Answer{Values: wrong}, Answer{Values: values})
	wantFields := []connector.Input{
		{Name: "SHOP_USER", Label: "SHOP_USER"},
		{Name: "API_KEY", Label: "API_KEY", Description: "From the shop", Secret: true},
		{Name: "pin", Label: "PIN", Description: "(a whole number)", Required: true, Secret: true},
		{Name: "keep", Label: "keep", Description: "(yes or no)"},
		{Name: "via", Label: "via", Description: "(one of sms, 2)"},
		{Name: "rate", Label: "rate", Description: "(a number)"},
		{Name: "note", Label: "note", Secret: true},
	}
	want := []any{wantFields, "pin must be a whole number. Sign in.",
		`"status":"success","data":{"API_KEY":" p<w ","SHOP_USER":"me@shop.example","keep":true,"pin":4217,"rate":12.5,"via":2}}`}
	if diff := cmp.Diff(want, []any{asked[0].Fields, asked[1].Message, reply}); diff != "" {
		t.Error(diff)
	}
	notes := fmt.Sprint(sink.notes)
	if !strings.Contains(notes, `"API_KEY":"[redacted]","SHOP_USER":"[redacted]","keep":true,"pin":[redacted],"rate":[redacted],"via":2`) {
		t.Errorf("notes: %s", notes)
	}
}

func TestQuestionOutcomes(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		question string
		answers  []Answer
		reply    string
	}{
		"code":          {`"kind":"otp"`, []Answer{{Values: map[string]string{"code": "0123"}}}, `"status":"success","data":{"code":"0123"}}`},
		"confirmation":  {`"kind":"manual_action"`, []Answer{{}}, `"status":"success","data":{}}`},
		"declined":      {`"kind":"otp"`, []Answer{{Cancelled: true}}, `"status":"cancelled"}`},
		"never fitting": {`"kind":"otp"`, []Answer{{}}, `"status":"cancelled"}`},
		"expired":       {`"kind":"otp","timeout_seconds":0.05`, nil, `"status":"timeout"}`},
		"huge timeout":  {`"kind":"manual_action","timeout_seconds":1e300`, []Answer{{}}, `"status":"success","data":{}}`},
	} {
		if reply, _, _ := converseWith(t, tc.question, tc.answers...); reply != tc.reply {
			t.Errorf("%s: replied %s, want %s", name, reply, tc.reply)
		}
	}
}

func TestWaitingIsNotIdling(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for name, script := range map[string]string{
		"on an answer":   `start; say '{"type":"INTERACTION","request_id":"q","timeout_seconds":1.5}'; reply; succeed 0`,
		"on assistance":  `say '{"type":"ASSISTANCE","message":"Approve it."}'; sleep 1.5; succeed 0`,
		"on a slow sink": `record orders a; succeed 1; cat >/dev/null`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec := shellSpec(t.TempDir(), script)
			spec.IdleTimeout = time.Second
			mustSucceed(t, Run(t.Context(), spec, &memorySink{onRecord: func() error { time.Sleep(1500 * time.Millisecond); return nil }}))
		})
	}
}

func TestNodeConnector(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("node"); err != nil {
		testenv.Skip(t, "needs node on PATH")
	}
	spec := shellSpec("testdata", "")
	spec.Command = []string{"node", "shop.mjs"}
	declining := &memorySink{onAsk: func(context.Context, Question) Answer { return Answer{Cancelled: true} }}
	mustFail(t, Run(t.Context(), spec, declining), ReasonConnectorFailed, "shop_credentials_missing")

	sink := &memorySink{onAsk: func(_ context.Context, q Question) Answer {
		return Answer{Values: map[string]string{q.Fields[0].Name: "open-sesame"}}
	}}
	first := Run(t.Context(), spec, sink)
	mustSucceed(t, first)
	if notes := fmt.Sprint(sink.notes); len(sink.durable) != 2000 || !strings.Contains(notes, "signed in with [redacted]") || strings.Contains(notes, "diary") {
		t.Errorf("%d records; notes: %s", len(sink.durable), notes)
	}

	spec.Env, spec.State, spec.Gaps, sink = append(spec.Env, "SHOP_TOKEN=open-sesame"), first.Checkpoints, first.Gaps, &memorySink{}
	second := Run(t.Context(), spec, sink)
	mustSucceed(t, second)
	if !slices.Equal(sink.durable, []string{"items/7"}) || string(second.Gaps) != "[]" {
		t.Errorf("the second run stored %v and left %s", sink.durable, second.Gaps)
	}
}
