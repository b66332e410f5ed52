package console

import (
	"net/url"

	"pdpp/pkg/api"
)

type runPage struct {
	api.Run
	ConnectionName string
	Log            []api.RunLogEntry
	Question       []input
}

func showRun(v *visit) (err error) {
	var p runPage
	if p.Run, err = v.client.Run(v.Context(), v.Param("run_id")); err != nil {
		return err
	}
	conn, err := v.client.Connection(v.Context(), p.ConnectionID)
	if err != nil {
		return err
	}
	if p.TriggerKind == api.TriggerVerify && p.Interaction == nil {
		return showVerification(v, p.Run, conn.DisplayName)
	}
	log, err := v.client.RunLog(v.Context(), p.RunID)
	if err != nil {
		return err
	}
	p.ConnectionName, p.Log = conn.DisplayName, log.Data
	if p.Interaction != nil {
		p.Question = v.inputs(p.Interaction.Fields)
	}
	return v.show(page{Template: "run", Title: "Run " + p.RunID, Section: "records", Live: p.Status == api.RunActive, Data: p})
}

func answerRun(v *visit) error {
	id := v.Param("run_id")
	path := "/dashboard/runs/" + url.PathEscape(id)
	if _, err := v.client.AnswerRun(v.Context(), id, api.Answer{RequestID: v.form.Get("request_id"), Values: v.inputValues()}); err != nil {
		return v.reportRefusal(path, "", err)
	}
	return v.report(path, notice{Outcome: runAnswered})
}
