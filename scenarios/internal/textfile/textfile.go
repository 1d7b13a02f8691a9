// Package textfile reads text as people's editors and spreadsheets save it.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read returns a file's bytes, unless there are more than limitMB megabytes.
func Read(path string, limitMB int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(limitMB)<<20+1))
	if err == nil && len(data) > limitMB<<20 {
		return nil, fmt.Errorf("%s is larger than the limit of %d MB", path, limitMB)
	}
	return data, err
}

// GuessNote tells the user that Decode had to guess.
const GuessNote = "is not Unicode, so it was read as Windows-1252; save it as UTF-8 if names look wrong"

// Decode returns UTF-8 text with plain line ends. guessed is set if the bytes
// were not Unicode.
func Decode(data []byte) (text string, guessed bool, err error) {
	var from encoding.Encoding
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00") || starts("\x00\x00\xfe\xff"):
		from = utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)
	case starts("\xff\xfe") || len(data) > 1 && data[0] != 0 && data[1] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case starts("\xfe\xff") || len(data) > 1 && data[0] == 0 && data[1] != 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case !utf8.Valid(data):
		data, guessed = mendLegacyBytes(data), true
	}
	if from != nil {
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return "", false, fmt.Errorf("cannot decode the text: %w", err)
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", false, errors.New("this is not a text file")
	}
	// 0x1a is the end-of-file mark of old DOS programs.
	text = strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x1a")
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), guessed, nil
}

// mendLegacyBytes reads each byte that is not UTF-8 as Windows-1252, so a file
// that two editors have touched comes out right too.
func mendLegacyBytes(data []byte) []byte {
	mended := make([]byte, 0, len(data)+len(data)/8)
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		mended, data = utf8.AppendRune(mended, r), data[size:]
	}
	return mended
}

var (
	decimal   = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)
)

// Number reads a finite number with a decimal point or comma. It refuses
// "1,234", which may be either, unless commaIsDecimal settles it.
func Number(text string, commaIsDecimal bool) (float64, error) {
	plain := strings.Replace(strings.TrimSpace(text), "\u2212", "-", 1)
	if !commaIsDecimal && thousands.MatchString(plain) {
		return 0, fmt.Errorf("%q is ambiguous: write %s or %s", text, strings.Replace(plain, ",", "", 1), strings.Replace(plain, ",", ".", 1))
	}
	plain = strings.Replace(plain, ",", ".", 1)
	value, err := strconv.ParseFloat(plain, 64)
	if err != nil || !decimal.MatchString(plain) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%q is not a number", Shorten(text))
	}
	return value, nil
}

// Shorten cuts text that is too long for a message.
func Shorten(text string) string {
	const longest = 60
	if len(text) <= longest {
		return text
	}
	return strings.ToValidUTF8(text[:longest], "") + "…"
}
