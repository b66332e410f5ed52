package api

import "time"

// DataAccessType is the type of every entry of authorization_details.
const DataAccessType = "https://pdpp.dev/data-access"

// PurposeUnstated is the purpose of a grant whose owner gave none.
const PurposeUnstated = "urn:pdpp:purpose:unstated"

// PurposeAITraining is the purpose that takes a consent of its own.
const PurposeAITraining = "https://pdpp.dev/purpose/ai_training"

// GrantRequest is an app's request to read, as the owner reviews it: what is
// asked, what can be chosen, and what one choice would give.
type GrantRequest struct {
	Object    string `json:"object"`
	RequestID string `json:"request_id"`
	// UserCode is also on the page that the app opened, for the owner to compare.
	UserCode    string             `json:"user_code"`
	Status      TokenRequestStatus `json:"status"`
	Client      RequestingClient   `json:"client"`
	RequestedAt time.Time          `json:"requested_at"`
	ExpiresAt   time.Time          `json:"expires_at"`
	// Asks is empty if the app leaves the whole choice to the owner.
	Asks   []GrantAsk   `json:"asks"`
	Offers []GrantOffer `json:"offers"`

	// Choice is the one under review, and Revision stands for all that approving it means.
	Choice   GrantChoice `json:"choice"`
	Revision string      `json:"revision"`
	// Problem says why the choice cannot be approved as it is.
	Problem  *Error   `json:"problem,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Grants is what the choice gives, with counts. A list leaves it out.
	Grants []GrantSummary `json:"grants,omitempty"`
}

// RequestingClient is who asks. All but ClientID is its own word.
type RequestingClient struct {
	ClientID string `json:"client_id"`
	// Name is empty if it gave none.
	Name      string `json:"name,omitempty"`
	Verified  bool   `json:"verified"`
	URI       string `json:"uri,omitempty"`
	PolicyURI string `json:"policy_uri,omitempty"`
	TermsURI  string `json:"tos_uri,omitempty"`
	// RedirectURI is where the decision is sent; it is empty if the app polls.
	RedirectURI string `json:"redirect_uri,omitempty"`
	// PrivateScheme is that of a RedirectURI which leads to a desktop app. Any
	// program on the owner's computer can claim a scheme.
	PrivateScheme string `json:"private_scheme,omitempty"`
}

// GrantAsk is one entry of a request's authorization_details, less its streams.
type GrantAsk struct {
	ConnectorKey       string     `json:"connector_key"`
	SourceName         string     `json:"source_name"`
	AccessMode         AccessMode `json:"access_mode"`
	PurposeCode        string     `json:"purpose_code"`
	PurposeDescription string     `json:"purpose_description,omitempty"`
	Retention          *Retention `json:"retention,omitempty"`
	// Statements put the purpose and the retention into the daemon's own words.
	Statements []string `json:"statements"`
	// Claims are the app's promises, in its own.
	Claims []string `json:"client_claims,omitempty"`
}

// GrantOffer is the most that the owner can give of one connection.
type GrantOffer struct {
	// Ask is the index in GrantRequest.Asks, or 0 if there are none.
	Ask int `json:"ask"`
	GrantConnection
	SourceName string          `json:"source_name"`
	Streams    []OfferedStream `json:"streams"`
}

// OfferedStream is a stream in the manifest's words, narrowed as the app asked.
type OfferedStream struct {
	Name   string `json:"name"`
	Label  string `json:"label"`
	Detail string `json:"detail,omitempty"`
	// Required means that the app takes nothing of this source without it.
	Required     bool  `json:"required"`
	TotalRecords int64 `json:"total_records"`
	// Fields is empty if the stream declares none. FixedFields cannot be left out.
	Fields      []string `json:"fields,omitempty"`
	FixedFields []string `json:"fixed_fields,omitempty"`
	// OriginalField shows all the others, and is granted only by a pick that names it.
	OriginalField string `json:"original_field,omitempty"`
	// TimeField is empty if the stream cannot be limited by time.
	TimeField string    `json:"time_field,omitempty"`
	TimeRange TimeRange `json:"time_range,omitzero"`
}

// GrantChoice is the owner's answer to a request. It can only narrow the offers.
type GrantChoice struct {
	// Picks, if left out, is what the app requires, wherever only one connection could be meant.
	Picks []GrantPick `json:"picks,omitzero"`
	// AccessMode is the app's by default, or else AccessContinuous.
	AccessMode AccessMode `json:"access_mode,omitempty"`
	// ExpiresInSeconds is zero for no expiry, or for a day if the app asks for AccessSingleUse.
	ExpiresInSeconds    int64 `json:"expires_in,omitempty"`
	AITrainingConsented bool  `json:"ai_training_consented,omitempty"`
}

// GrantPick takes some streams of one offer. Of each it may set Fields and TimeRange.
type GrantPick struct {
	Ask          int             `json:"ask,omitempty"`
	ConnectionID string          `json:"connection_id"`
	Streams      []StreamRequest `json:"streams"`
}

// GrantReview asks what a choice would give.
type GrantReview struct {
	GrantChoice
	// Sample adds a few records of each stream, which is an audited read.
	Sample bool `json:"sample,omitempty"`
}

// GrantApproval approves a choice, with the revision of its review.
type GrantApproval struct {
	GrantChoice
	Revision string `json:"revision"`
}

// GrantDecision is what came of a request. The token goes only to the app.
type GrantDecision struct {
	Object    string             `json:"object"`
	RequestID string             `json:"request_id"`
	Status    TokenRequestStatus `json:"status"`
	Client    RequestingClient   `json:"client"`
	Grants    []Grant            `json:"grants"`
}
