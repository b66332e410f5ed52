package caller

var tokenKinds = map[Kind]string{Agent: "owner", Client: "client", Device: "device", Connector: "run"}

// TokenKind is the protocol's name for the token that such a caller holds, or "".
func (k Kind) TokenKind() string { return tokenKinds[k] }
