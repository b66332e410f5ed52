package collector

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

func TestMembersAreOrderedAsJavaScriptOrdersThem(t *testing.T) {
	for given, want := range map[string]string{
		`{"b":1, "a":"<é", "10":1, "9":2}`:                         `{"9":2,"10":1,"a":"<é","b":1}`,
		`{"4294967295":1,"01":1,"-1":1,"4294967294":1,"":1,"0":1}`: `{"0":1,"4294967294":1,"":1,"-1":1,"01":1,"4294967295":1}`,
		`{"～":1,"😀":[ {"z":1e+21,"y":"\u0001\n"} , null ]}`:        `{"😀":[{"y":"\u0001\n","z":1e+21},null],"～":1}`,
	} {
		var got strings.Builder
		out := canonical{bufio.NewWriter(&got)}
		out.value(gjson.Parse(given))
		if err := out.Flush(); err != nil || got.String() != want {
			t.Errorf("got %s, want %s", &got, want)
		}
	}
}

func TestEnvelopeHash(t *testing.T) {
	got := envelopeHash([]byte(`{"version":1,"extra":true,"run_id":"r","state_delta":{"terminal_facts":["b","a"]},"terminal_facts":[
		{"stream":"Zed","coverage_statuses":[],"scoped":null},
		{"stream":"a2","coverage_statuses":["missing","collected","missing"],"note":1},
		{"stream":"a_b","scoped":false,"coverage_statuses":[]}]}`))
	want := `{"run_id":"r","state_delta":{"terminal_facts":["b","a"]},"terminal_facts":[{"coverage_statuses":[],"scoped":false,"stream":"a_b"},` +
		`{"coverage_statuses":["collected","missing"],"stream":"a2"},{"coverage_statuses":[],"stream":"Zed"}],"version":1}`
	if got != fmt.Sprintf("%x", sha256.Sum256([]byte(want))) {
		t.Errorf("%s is not the hash of %s", got, want)
	}
}
