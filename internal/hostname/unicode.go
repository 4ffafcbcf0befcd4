package hostname

import (
	"slices"
	"strings"

	"golang.org/x/net/idna"
)

// toASCII converts a host name by UTS #46, as that was in Unicode 15.0. Package idna has
// the tables of whichever Go version builds it, so toASCII undoes what later versions of
// Unicode changed.
func toASCII(name string) (string, error) {
	// As in browsers, "ß" stays itself, and "_" and hyphens may stand anywhere.
	profile := idna.New(idna.MapForLookup(), idna.BidiRule(), idna.Transitional(false), idna.StrictDomainName(false), idna.CheckHyphens(false))

	// Unicode 15.0 maps the capital sharp s to "ss". Later versions map it to "ß".
	name = strings.ReplaceAll(name, "ẞ", "ss")
	ascii, err := profile.ToASCII(name)

	// Later versions made the Ahom sign "medial ra" a spacing mark, which is allowed in
	// fewer places. "Medial la" still has the properties that both had, so it stands in
	// for the check.
	const medialRa, medialLa = "\U0001171E", "\U0001171D"
	if strings.Contains(name, medialRa) {
		_, err = profile.ToASCII(strings.ReplaceAll(name, medialRa, medialLa))
	}
	if err != nil {
		return "", err
	}

	decoded, err := idna.Punycode.ToUnicode(ascii)
	if err != nil {
		return "", err
	}
	if strings.ContainsFunc(name+decoded, allowedLater) {
		return "", errHost
	}
	return ascii, nil
}

func allowedLater(r rune) bool {
	return slices.ContainsFunc(laterRanges, func(span [2]rune) bool { return span[0] <= r && r <= span[1] })
}

// laterRanges cover every character that Unicode 17.0 allows in a host and 15.0 does not.
// They cover none that 15.0 allows.
var laterRanges = [][2]rune{
	{0x04C0, 0x04C0}, {0x088F, 0x0897}, {0x0C5C, 0x0C5C}, {0x0CDC, 0x0CDC}, {0x10A0, 0x10C5}, {0x115F, 0x1160},
	{0x17B4, 0x17B5}, {0x1806, 0x1806}, {0x180E, 0x180E}, {0x1ACF, 0x1AEB}, {0x1B4E, 0x1B4F}, {0x1B7F, 0x1B7F},
	{0x1C89, 0x1C8A}, {0x2061, 0x2063}, {0x206A, 0x206F}, {0x20C1, 0x20C1}, {0x2132, 0x2132}, {0x2183, 0x2183},
	{0x2427, 0x2429}, {0x2B96, 0x2B96}, {0x3164, 0x3164}, {0x31E4, 0x31E5}, {0xA7CB, 0xA7CF}, {0xA7D2, 0xA7D2},
	{0xA7D4, 0xA7D4}, {0xA7DA, 0xA7F1}, {0xFBC3, 0xFBD2}, {0xFD90, 0xFD91}, {0xFDC8, 0xFDCE}, {0xFFA0, 0xFFA0},
	{0x105C0, 0x105F3}, {0x10940, 0x10959}, {0x10D40, 0x10D8F}, {0x10EC2, 0x10EFC}, {0x11380, 0x113E2}, {0x116D0, 0x116E3},
	{0x11B60, 0x11BF9}, {0x11DB0, 0x11DE9}, {0x11F5A, 0x11F5A}, {0x13460, 0x143FA}, {0x16100, 0x16139}, {0x16D40, 0x16D79},
	{0x16EA0, 0x16ED3}, {0x16FF2, 0x16FF6}, {0x187F8, 0x187FF}, {0x18CFF, 0x18CFF}, {0x18D09, 0x18DF2}, {0x1CC00, 0x1CEF0},
	{0x1D173, 0x1D17A}, {0x1E5D0, 0x1E6FF}, {0x1F6D8, 0x1F6D8}, {0x1F777, 0x1F77A}, {0x1F8B2, 0x1F8D8}, {0x1FA54, 0x1FA57},
	{0x1FA89, 0x1FA8F}, {0x1FABE, 0x1FABE}, {0x1FAC6, 0x1FACD}, {0x1FADC, 0x1FADF}, {0x1FAE9, 0x1FAEF}, {0x1FBCB, 0x1FBEF},
	{0x1FBFA, 0x1FBFA}, {0x2B73A, 0x2B73F}, {0x2CEA2, 0x2CEAD}, {0x2EBF0, 0x2EE5D}, {0x2F868, 0x2F868}, {0x2F874, 0x2F874},
	{0x2F91F, 0x2F91F}, {0x2F95F, 0x2F95F}, {0x2F9BF, 0x2F9BF}, {0x323B0, 0x33479},
}
