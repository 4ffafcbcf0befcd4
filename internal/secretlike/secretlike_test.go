package secretlike

import (
	"os"
	"strings"
	"testing"
)

const (
	phrase = "legal winner thank year wave sausage worth useful legal winner thank yellow"
	token  = "a1b2c3d4e5f6g7h8i9jk"
)

func TestSecretsAreToldFromPathsAndNames(t *testing.T) {
	const no, possibly, surely = 0, 1, 2
	for text, want := range map[string]int{
		phrase: surely, "Seed: " + strings.ToUpper(phrase) + "x": surely, strings.ReplaceAll(phrase, " ", `\n`): surely,
		"/home/" + phrase + "/phrases": surely, strings.Repeat("ábaco ", 12): surely, strings.Repeat("あいこくしん　", 12): surely,
		"age-secret-key-1" + strings.Repeat("q", 58):                     surely,
		"-----BEGIN EC PRIVATE KEY----- " + strings.Repeat("MHcCAQ", 11): surely,

		"A=1\nB=2": possibly, "ghp_16C7e42F292c6912E7710c838347Ae178B4a": possibly, "0x" + strings.Repeat("4c0f", 16): possibly,

		"": no, "phrase.txt\r": no, "AGE-SECRET-KEY-backup.txt": no, "5ae6565f65ff70a7": no, "ConnectionStrings__DefaultConnection2024": no,
		"/home/user/work/project/test/build/cache/base/old/main/file/code": no, `C:\Program Files\My Work Project\old test file.txt`: no,
		"tenants/5f2b8c1d9e3a4b5c6d7e8f90/API_KEY": no, "age1fsa7c9eq42dv28z6wq6ud857mfuqqmy29h9pgpg8juf4sn4z056qtwljcw": no,
		"host=db port=5432 user=app dbname=vault sslmode=require connect_timeout=5": no,
	} {
		if Surely(text) != (want == surely) || Possibly(text) != (want != no) {
			t.Errorf("%q: surely %v, possibly %v", text, Surely(text), Possibly(text))
		}
	}
}

func TestTheNameOfAFileThatExistsIsNoSecret(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{phrase, token} {
		if err := os.WriteFile(name, nil, 0o600); err != nil || Possibly(name) {
			t.Errorf("%s is taken for a secret: %v", name, err)
		}
	}
}

// The two texts of each pair lie on either side of one rule.
func TestTheEdgeOfEachRule(t *testing.T) {
	words := strings.Fields(phrase)
	eight, nine := strings.Join(words[:8], " "), strings.Join(words[:9], " ")
	for isSecret, isNot := range map[string]string{
		"AGE-SECRET-KEY-" + strings.Repeat("Q", 40): "AGE-SECRET-KEY-" + strings.Repeat("Q", 39),
		nine:                                 eight + " xyzzy",
		phrase + strings.Repeat(" xyzzy", 6): phrase + strings.Repeat(" xyzzy", 7),
		nine + strings.Repeat(" 1", 9):       eight + " legal1",
		strings.Join(words, ","):             strings.Join(words, "/"),
		strings.Repeat("a\u0301baco ", 9):    strings.Repeat("a\u0301baco ", 8),
		token + " \n":                        "see " + token,
		"x" + token:                          "age1" + token,
		token + "age1":                       token[:19],
		"a-" + token:                         token[:10] + "-" + token[10:],
		"a_" + token:                         token[:10] + "_" + token[10:],
		token + "=":                          token[:10] + "=" + token[10:],
		token:                                token + ".txt",
	} {
		if !Possibly(isSecret) || Possibly(isNot) {
			t.Errorf("%q gives %v, and %q gives %v", isSecret, Possibly(isSecret), isNot, Possibly(isNot))
		}
	}
}
