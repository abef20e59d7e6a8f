//! Numbers to text and back.

/// The fewest digits that read back. Negative zero gives `0`.
pub fn format(number: f64) -> String {
    ryu_js::Buffer::new().format(number).to_owned()
}

/// With exactly `digits` decimals, at most 100.
pub fn format_fixed(number: f64, digits: u8) -> String {
    ryu_js::Buffer::new().format_to_fixed(number, digits).to_owned()
}

/// In a base from 2 to 36, with only the digits that tell it from its neighbours.
pub fn format_radix(number: f64, radix: u32) -> String {
    if radix == 10 || !number.is_finite() {
        return format(number);
    }
    let size = number.abs();
    let (mut fraction, mut digits) = (size.fract(), Vec::new());
    let mut margin = ((size.next_up() - size) / 2.0).max(0.0_f64.next_up());
    let mut whole = size.trunc();
    while fraction >= margin {
        (fraction, margin) = (fraction * f64::from(radix), margin * f64::from(radix));
        let digit = fraction as u32;
        digits.push(digit);
        fraction = fraction.fract();
        if (fraction > 0.5 || (fraction == 0.5 && digit % 2 == 1)) && fraction + margin > 1.0 {
            while digits.pop_if(|last| *last + 1 == radix).is_some() {}
            match digits.last_mut() {
                Some(last) => *last += 1,
                None => whole += 1.0,
            }
            break;
        }
    }
    let (sign, point) = (if number < 0.0 { "-" } else { "" }, ".".repeat(digits.len().min(1)));
    let digits: String = digits.iter().filter_map(|&it| char::from_digit(it, radix)).collect();
    format!("{sign}{}{point}{digits}", whole_digits(whole, radix))
}

/// JavaScript leaves the digits beyond 53 bits open. These are node's: it divides in floats, and
/// writes zeros for as long as the quotient has no units digit.
fn whole_digits(mut whole: f64, radix: u32) -> String {
    let (base, mut reversed) = (f64::from(radix), Vec::new());
    while whole / base >= (1_u64 << 53) as f64 {
        whole /= base;
        reversed.push(0);
    }
    while whole > 0.0 || reversed.is_empty() {
        let digit = whole % base;
        reversed.push(digit as u32);
        whole = (whole - digit) / base;
    }
    reversed.iter().rev().filter_map(|&digit| char::from_digit(digit, radix)).collect()
}

/// What `trim` removes.
pub fn is_space(character: char) -> bool {
    (character.is_whitespace() && character != '\u{85}') || character == '\u{FEFF}'
}

/// As `Number(text)`: blank is zero, and anything but a whole numeral is NaN.
pub fn parse(text: &str) -> f64 {
    match text.trim_matches(is_space) {
        "" => 0.0,
        "Infinity" | "+Infinity" => f64::INFINITY,
        "-Infinity" => f64::NEG_INFINITY,
        numeral => parse_numeral(numeral).unwrap_or(f64::NAN),
    }
}

/// A signed decimal with an optional exponent, or digits after `0x`, `0o` or `0b`.
pub fn parse_numeral(text: &str) -> Option<f64> {
    let radix = match text.as_bytes() {
        [b'0', b'x' | b'X', _, ..] => 16,
        [b'0', b'o' | b'O', _, ..] => 8,
        [b'0', b'b' | b'B', _, ..] => 2,
        // Rust also reads `inf` and `nan`.
        bytes => return text.parse().ok().filter(|_| bytes.iter().any(u8::is_ascii_digit)),
    };
    // Digits that do not fit 128 bits only scale the number, and break a tie in rounding.
    let (mut leading, mut scale) = (0_u128, 1.0);
    for digit in text[2..].chars() {
        let digit = u128::from(digit.to_digit(radix)?);
        match leading.checked_mul(radix.into()) {
            Some(shifted) => leading = shifted + digit,
            None => (leading, scale) = (leading | digit.min(1), scale * f64::from(radix)),
        }
    }
    Some(leading as f64 * scale)
}
