package grant

import "strings"

// bech32 encodes data as BIP-173 describes, in upper case. Package age can make an
// identity only by parsing such text, and not from bytes. That parsing also verifies
// the checksum that is computed here.
func bech32(prefix string, data []byte) []byte {
	const alphabet, checksumSize = "QPZRY9X8GF2TVDW0S3JN54KHCE6MUA7L", 6
	sum := checksum(1)
	lower := []byte(strings.ToLower(prefix))
	for _, c := range lower {
		sum.add(c >> 5)
	}
	sum.add(0)
	for _, c := range lower {
		sum.add(c & 31)
	}

	groups := (8*len(data) + 4) / 5
	text := append(make([]byte, 0, len(prefix)+1+groups+checksumSize), prefix+"1"...)
	for i := range groups {
		var group byte
		for bit := 5 * i; bit < 5*i+5; bit++ {
			group <<= 1
			if bit < 8*len(data) {
				group |= data[bit/8] >> (7 - bit%8) & 1
			}
		}
		sum.add(group)
		text = append(text, alphabet[group])
	}

	for range checksumSize {
		sum.add(0)
	}
	sum ^= 1
	for i := range checksumSize {
		text = append(text, alphabet[sum>>(5*(checksumSize-1-i))&31])
	}
	return text
}

type checksum uint32

func (c *checksum) add(group byte) {
	top := *c >> 25
	*c = *c&0x1ffffff<<5 ^ checksum(group)
	for i, generator := range [...]checksum{0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3} {
		*c ^= top >> i & 1 * generator
	}
}
