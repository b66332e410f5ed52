package auth

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The limits on a password, in characters.
const (
	MinPassword = 8
	MaxPassword = 1024
)

// cost is argon2id's parameters. Each hash records its own, so they can rise.
type cost struct {
	memoryKiB, passes uint32
	lanes             uint8
}

var currentCost = cost{memoryKiB: 19 << 10, passes: 2, lanes: 1}

const hashFormat = "$argon2id$v=19$m=%d,t=%d,p=%d$%s"

// hashing bounds the memory that simultaneous logins take.
var hashing = make(chan struct{}, 2)

func (c cost) hash(password string, salt []byte) string {
	hashing <- struct{}{}
	defer func() { <-hashing }()
	sum := argon2.IDKey([]byte(password), salt, c.passes, c.memoryKiB, c.lanes, 32)
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf(hashFormat, c.memoryKiB, c.passes, c.lanes, encode(salt)+"$"+encode(sum))
}

// HashPassword checks a new password and returns the form in which it is stored.
func HashPassword(password string) (string, error) {
	if n := utf8.RuneCountInString(password); n < MinPassword || n > MaxPassword {
		return "", api.Invalid("password", "The password must be %d to %d characters long.", MinPassword, MaxPassword)
	}
	salt := make([]byte, 16)
	_, _ = rand.Read(salt) // never fails
	return currentCost.hash(password, salt), nil
}

func passwordMatches(stored, password string) bool {
	var c cost
	var rest string
	if _, err := fmt.Sscanf(stored, hashFormat, &c.memoryKiB, &c.passes, &c.lanes, &rest); err != nil || c.passes == 0 || c.lanes == 0 {
		return false
	}
	encodedSalt, _, _ := strings.Cut(rest, "$")
	salt, err := base64.RawStdEncoding.DecodeString(encodedSalt)
	return err == nil && subtle.ConstantTimeCompare([]byte(c.hash(password, salt)), []byte(stored)) == 1
}

// NormalEmail is the form in which an address is stored and compared.
func NormalEmail(email string) string { return strings.ToLower(strings.TrimSpace(email)) }

// OpenPassword opens a member's session. c is the anonymous caller of the request.
func (s *Service) OpenPassword(c caller.Caller, login api.Login) (Opened, error) {
	email := NormalEmail(login.Email)
	if email == "" || login.Password == "" {
		return Opened{}, api.Errorf(api.CodeAuthentication, "Signing in here takes an email address and a password.").
			Next("Use the socket as the daemon's own user, or set PDPP_TOKEN, or PDPP_EMAIL and PDPP_PASSWORD.")
	}
	if err := s.throttle.attempt(email); err != nil {
		return Opened{}, err
	}
	session := claims{OpenedAt: controldb.Now()}
	members, err := controldb.Query(s.db, func(tx *controldb.Tx) (members []controldb.Member, _ error) {
		for _, member := range controldb.Members.All(tx) {
			if member.Email == email {
				members = append(members, member)
			}
		}
		return members, nil
	})
	if err != nil {
		return Opened{}, err
	}
	if len(members) == 0 {
		currentCost.hash(login.Password, nil) // an unknown address takes as long as a wrong password
	}
	for _, member := range members {
		if passwordMatches(member.PasswordHash, login.Password) {
			session.MemberIDs = append(session.MemberIDs, member.ID)
		}
	}
	if len(session.MemberIDs) == 0 {
		return Opened{}, errWrongPassword()
	}
	// Knowing one org's password must not buy more guesses at another's.
	s.throttle.succeeded(email, len(session.MemberIDs) == len(members))
	return s.openAudited(c, session, errWrongPassword)
}

func errWrongPassword() *api.Error {
	return api.Errorf(api.CodeAuthentication, "The email address or the password is wrong.").Next("Try again, or ask an admin of the org for a new password.")
}
