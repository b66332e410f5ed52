package credentials

import (
	"testing"

	"pdpp/internal/core/credentials/oauth"
	"pdpp/internal/store/controldb"
)

func issuedBy(tokenURL string) SignIn { return SignIn{Client: oauth.Client{TokenURL: tokenURL}} }

const googleTokens = "https://oauth2.googleapis.com/token"

func TestAMailTokenGoesOnlyToItsIssuer(t *testing.T) {
	for _, tc := range []struct {
		tokenURL, host, wantProvider string
		allowed                      bool
	}{
		{googleTokens, "", "google", true},
		{googleTokens, "IMAP.gmail.com:993", "google", true},
		{googleTokens, "outlook.office365.com", "google", false},
		{"https://login.microsoftonline.com/shop.example/oauth2/v2.0/token", "mail.shop.example", "microsoft", false},
		{"https://shop.example/token", "mail.shop.example", "", true},
	} {
		settings := map[string]string{"host": tc.host, "provider": "yahoo"}
		err := aimAtMailIssuer(controldb.Connection{}, issuedBy(tc.tokenURL), settings)
		if (err == nil) != tc.allowed || settings["provider"] != tc.wantProvider {
			t.Errorf("%+v: got %v, %v", tc, settings, err)
		}
	}
}

func TestGoogleIsKnownToEndOtherClients(t *testing.T) {
	current, older, other := issuedBy(googleTokens), issuedBy("https://accounts.google.com/o/oauth2/token"), issuedBy("https://shop.example/token")
	if !current.endsOtherClients() || other.endsOtherClients() || current.issuer() != older.issuer() || current.issuer() == other.issuer() {
		t.Errorf("Google: %v, %s and %s; another: %v, %s", current.endsOtherClients(), current.issuer(), older.issuer(), other.endsOtherClients(), other.issuer())
	}
}
