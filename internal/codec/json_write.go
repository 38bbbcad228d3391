package codec

// jsonNotation writes compact JSON.
type jsonNotation struct {
	*output
	needsComma bool
}

func (j *jsonNotation) separate() {
	if j.needsComma {
		j.buffer = append(j.buffer, ',')
	}
	j.needsComma = false
}

func (j *jsonNotation) open(f form) {
	j.separate()
	j.buffer = append(j.buffer, "{["[f-formObject])
}

func (j *jsonNotation) close(f form) {
	j.buffer, j.needsComma = append(j.buffer, "}]"[f-formObject]), true
}

func (j *jsonNotation) key(k key) {
	j.separate()
	start := len(j.buffer)
	j.buffer = k.appendTo(append(j.buffer, '"'))
	for _, b := range j.buffer[start+1:] {
		if needsEscape(b) { // the compiler takes any name that a module gives
			j.buffer = append(appendString(j.buffer[:start], string(j.buffer[start+1:])), ':')
			return
		}
	}
	j.buffer = append(j.buffer, '"', ':')
}

func (j *jsonNotation) scalar(s scalar) {
	j.separate()
	switch s.form {
	case formString:
		j.buffer = appendString(j.buffer, s.text)
	case formEmpty, formNull:
		j.buffer = append(j.buffer, s.form.String()...)
	default:
		j.buffer = append(j.buffer, s.text...)
	}
	j.needsComma = true
}

func needsEscape(b byte) bool { return b < ' ' || b == '"' || b == '\\' || b == 0x7f }

// appendString quotes valid UTF-8.
func appendString(dst []byte, text string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	done := 0
	for i := range len(text) {
		b := text[i]
		if !needsEscape(b) {
			continue
		}
		dst, done = append(append(dst, text[done:i]...), '\\'), i+1
		switch b {
		case '"', '\\':
			dst = append(dst, b)
		case '\n':
			dst = append(dst, 'n')
		case '\t':
			dst = append(dst, 't')
		default:
			dst = append(dst, 'u', '0', '0', hex[b>>4], hex[b&0xf])
		}
	}
	return append(append(dst, text[done:]...), '"')
}
