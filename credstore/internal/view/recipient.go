package view

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"unicode"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/crypto/ssh"
)

// PostQuantum is how a post-quantum recipient starts. Package age refuses to encrypt
// one file to both these and other recipients.
const PostQuantum = "age1pq1"

// keyPattern matches an SSH key of any type, or an age recipient.
var keyPattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`AAAA[0-9A-Za-z+/]{40,}|(?i:age1[0-9a-z]{50,})`) })

// ParseRecipient parses an age recipient or an ssh-ed25519 public key. It also returns
// the standard spelling, which is what grants and views store. Its errors do not quote
// the text, which may be a private key that was given by mistake.
func ParseRecipient(text string) (recipient age.Recipient, spelling string, err error) {
	text = strings.TrimSpace(text)
	if r, err := age.ParseX25519Recipient(text); err == nil {
		return r, r.String(), nil
	}
	if r, err := age.ParseHybridRecipient(text); err == nil {
		return r, r.String(), nil
	}
	switch {
	case strings.Contains(text, "AGE-SECRET-KEY") || strings.Contains(text, "PRIVATE KEY"):
		return nil, "", errors.New("this is a private key: give its recipient, or public key")
	case strings.ContainsAny(text, "\r\n"):
		return nil, "", errors.New("it has several lines: give one recipient at a time")
	case len(keyPattern().FindAllString(text, 2)) > 1: // the second key would be taken for the first one's comment
		return nil, "", errors.New("it has several keys: give one recipient at a time")
	case strings.HasPrefix(text, "age1"):
		return nil, "", errors.New("it is mistyped or cut short, or is for a plugin")
	}
	key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(text))
	if err != nil || key.Type() != ssh.KeyAlgoED25519 {
		return nil, "", errors.New("it is neither age1… nor an ssh-ed25519 public key")
	}
	recipient, err = agessh.NewEd25519Recipient(key)
	return recipient, SpellSSH(key), err
}

// SpellSSH returns the standard spelling of an SSH public key, which has no comment.
func SpellSSH(key ssh.PublicKey) string {
	return strings.TrimSpace(string(ssh.MarshalAuthorizedKey(key)))
}

// Comment returns up to 100 characters of the comment on an SSH public key. It
// replaces characters that are not safe to print with spaces.
func Comment(text string) string {
	_, comment, _, _, _ := ssh.ParseAuthorizedKey([]byte(strings.TrimSpace(text)))
	comment = strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, comment)
	return fmt.Sprintf("%.100s", strings.TrimSpace(comment))
}
