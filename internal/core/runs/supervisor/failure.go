package supervisor

import "fmt"

// The values of Failure.Reason.
const (
	ReasonBindingUnmet       = "binding_unmet"
	ReasonStartFailed        = "connector_start_failed"
	ReasonConnectorFailed    = "connector_reported_failed"
	ReasonConnectorCancelled = "connector_reported_cancelled"
	ReasonExitWithoutDone    = "connector_exit_without_done"
	ReasonExitStatus         = "connector_exit_status"
	ReasonExitTimeout        = "connector_exit_timeout"
	ReasonIdleTimeout        = "connector_idle_timeout"
	ReasonProtocolViolation  = "connector_protocol_violation"
	ReasonCountMismatch      = "connector_count_mismatch"
	ReasonLineTooLong        = "connector_line_too_long"
	ReasonOutputFlood        = "connector_output_flood"
)

// Error lets a Failure travel as an error.
func (f *Failure) Error() string { return f.Message }

const fixConnector = "Update the connector or tell its author."

// faultf describes a fault that running again will not cure.
func faultf(reason, format string, args ...any) *Failure {
	return &Failure{Reason: reason, Message: "The connector " + fmt.Sprintf(format, args...) + ". " + fixConnector}
}

func violationf(format string, args ...any) *Failure {
	return faultf(ReasonProtocolViolation, format, args...)
}

// mishapf describes a crash or a hang, whose cause may be in the run's log.
func (s *session) mishapf(reason, format string, args ...any) *Failure {
	what := fmt.Sprintf(format, args...)
	return &Failure{
		Reason:    reason,
		Message:   fmt.Sprintf("The connector %s. Read `pdppctl runs logs %s`, then run it again.", what, s.spec.RunID),
		Retryable: true,
	}
}
