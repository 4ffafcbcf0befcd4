package secretlike

import (
	"os"
	"strings"
	"testing"
)

func TestSecretsAreToldFromPathsAndNames(t *testing.T) {
	const phrase = "legal winner thank year wave sausage worth useful legal winner thank yellow"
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
	t.Chdir(t.TempDir())
	if err := os.WriteFile(phrase, nil, 0o600); err != nil || Possibly(phrase) {
		t.Errorf("the name of a file that exists is taken for a secret: %v", err)
	}
}
