package node

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"unicode"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/secretlike"
	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/secret"
)

var (
	// ErrWrongSecret means that a phrase, passphrase or password is missing or wrong.
	ErrWrongSecret = keysource.ErrWrongSecret
	// ErrUsage means that an option is invalid, or that the options leave open a choice
	// which only the user can make.
	ErrUsage = errors.New("invalid or ambiguous options")
)

type usageError struct{ error }

func (e usageError) Unwrap() []error { return []error{e.error, ErrUsage} }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// Options say where a node finds its phrases and its store. No option holds a secret. The
// zero value opens the user's default home. Wherever an option names a file to read, "-"
// means standard input.
type Options struct {
	// Home is the folder that holds the saved phrases and the default store.
	Home string
	// Store is a SQLite file or a PostgreSQL URL, to use in place of the default store.
	Store string
	// UsualStore is the store that this home normally uses, in case Store names another
	// for once. [Node.RetirePhrase] leaves a phrase's file in place while that store needs
	// it.
	UsualStore string
	// PhraseFiles are files that hold a phrase each, and PhraseCommands are shell commands
	// that print one. If any phrase is given in these ways, it takes the place of the
	// saved ones.
	PhraseFiles, PhraseCommands []string
	// PassphraseFile holds the BIP39 passphrase. If AskPassphrase is set, the node asks
	// the User for it instead.
	PassphraseFile string
	AskPassphrase  bool
	// PasswordFile holds the password of protected phrase files.
	PasswordFile string

	// Grant, if it has a name, makes [Node.Values] read through that grant. The store then
	// counts as someone else's: [Node.Store] fails, and the node does not ask that store
	// which of its own phrases is active.
	Grant GrantOptions

	// Warn, unless it is nil, is called with each warning: that the store was rolled
	// back, for example, or that keys come from a phrase which is not the active one.
	// A service should log them. If User is set too, both get every warning.
	//
	// Warn must not call the node. If several goroutines use the node, it may be
	// called from several at once.
	Warn func(message string)
	// User answers the node's questions and gets its warnings. If it is nil, a call
	// that would have to ask fails with [ErrWrongSecret].
	User User
	// Keyboard says that standard input is the User's terminal. Then the node asks the
	// User for a secret whose file is "-", and it lets a phrase command read standard
	// input.
	Keyboard bool
	// Tries is how many times in all the node asks for a phrase or password that the User
	// mistypes. The default is once.
	Tries int
}

// FromEnv returns the options that the command takes from ALKNET_HOME,
// ALKNET_STORE, ALKNET_PHRASE_FILE, ALKNET_PHRASE_COMMAND,
// ALKNET_PASSPHRASE_FILE, ALKNET_UNLOCK_PASSWORD_FILE, ALKNET_GRANT, ALKNET_TRUST,
// ALKNET_GRANT_FILE and ALKNET_IDENTITY.
func FromEnv() Options {
	o := Options{
		Home:           os.Getenv("ALKNET_HOME"),
		Store:          os.Getenv("ALKNET_STORE"),
		UsualStore:     os.Getenv("ALKNET_STORE"),
		PhraseFiles:    filepath.SplitList(os.Getenv("ALKNET_PHRASE_FILE")),
		PassphraseFile: os.Getenv("ALKNET_PASSPHRASE_FILE"),
		PasswordFile:   os.Getenv("ALKNET_UNLOCK_PASSWORD_FILE"),
		Grant: GrantOptions{
			Name:         os.Getenv("ALKNET_GRANT"),
			Trust:        strings.FieldsFunc(os.Getenv("ALKNET_TRUST"), func(r rune) bool { return r == ',' || unicode.IsSpace(r) }),
			File:         os.Getenv("ALKNET_GRANT_FILE"),
			IdentityFile: os.Getenv("ALKNET_IDENTITY"),
		},
	}
	if command := os.Getenv("ALKNET_PHRASE_COMMAND"); command != "" {
		o.PhraseCommands = []string{command}
	}
	return o
}

// User is the person for whom a node works. Its methods must not call the node.
type User interface {
	// Warn is called when a result may not be the one that the user meant.
	Warn(message string)
	// CanAsk reports whether someone is there to answer.
	CanAsk() bool
	// Ask gets an answer without showing it to anyone. The node wipes the answer.
	Ask(Question) (secret.Bytes, error)
}

// Question is a request for a phrase, passphrase or password.
type Question struct {
	Prompt string
	// Confirm says that nothing can check the answer, so it should be typed twice.
	Confirm bool
	// Pasted says that the answer may be pasted, and may then have line breaks.
	Pasted bool
}

// nobody is the User of a node that has none.
type nobody struct{}

func (nobody) Warn(string)                        {}
func (nobody) CanAsk() bool                       { return false }
func (nobody) Ask(Question) (secret.Bytes, error) { return secret.Bytes{}, ErrWrongSecret }

// Node is one machine's phrases and store. It is safe for concurrent use. The stores,
// vaults and phrases that it returns belong to it, and stop working when it is closed.
type Node struct {
	home, location string
	usualStore     string
	grant          GrantOptions
	user           User
	onWarning      func(message string)
	keys           *keysource.Keys

	mu    sync.Mutex
	db    *credstore.Backend
	store *credstore.Store
}

// Open checks the options and returns a node. It reads no file and makes none: each method
// does that when it needs to.
func Open(o Options) (*Node, error) {
	n := &Node{
		home: resolveParents(o.Home), location: o.Store, usualStore: o.UsualStore,
		grant: o.Grant, user: o.User, onWarning: o.Warn,
	}
	if o.Grant.File != "" && o.Grant.Name == "" {
		return nil, usagef("a view's file needs --grant, with the name of the grant that the view should belong to")
	}
	if secretlike.Surely(o.Home) || secretlike.Surely(o.Store) {
		return nil, usagef("what was given as the home or the store looks like a phrase or key, but a path is meant")
	}
	if o.User == nil {
		if o.AskPassphrase || o.Keyboard {
			return nil, usagef("the options AskPassphrase and Keyboard need a User to ask")
		}
		n.user = nobody{}
	}
	n.keys = &keysource.Keys{UnlockSocket: n.unlockSocket, Options: keysource.Options{
		Files: o.PhraseFiles, Commands: o.PhraseCommands, Keyboard: o.Keyboard, Tries: o.Tries,
		PassphraseFile: o.PassphraseFile, AskPassphrase: o.AskPassphrase, PasswordFile: o.PasswordFile,
		Folder: n.phraseFolder, Warn: n.warn, CanAsk: n.user.CanAsk,
		Ask: func(q keysource.Question) (secret.Bytes, error) { return n.user.Ask(Question(q)) },
	}}
	return n, nil
}

// Close releases the database, locks the vaults, and wipes the phrases and passwords. It
// may be called more than once.
func (n *Node) Close() error {
	defer n.keys.Close()
	n.mu.Lock()
	defer n.mu.Unlock()
	db := n.db
	n.db, n.store = nil, nil
	if db == nil {
		return nil
	}
	return db.Close()
}

func (n *Node) warn(message string) {
	n.user.Warn(message)
	if n.onWarning != nil {
		n.onWarning(message)
	}
}

func (n *Node) warnf(format string, args ...any) { n.warn(fmt.Sprintf(format, args...)) }
