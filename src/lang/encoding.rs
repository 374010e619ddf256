//! Bytes to text, for files as editors and shells save them, and back.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::diagnostic::Diagnostic;
use super::{codes, limits};

/// How a file was saved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encoding {
    charset: &'static encoding_rs::Encoding,
    has_bom: bool,
}

/// Reads UTF-8, UTF-16 or else Windows-1252, and drops a byte order mark.
pub fn decode(bytes: &[u8]) -> Result<String, Diagnostic> {
    let Encoding { charset, has_bom } = Encoding::of(bytes);
    let (text, malformed) = charset.decode_with_bom_removal(bytes);
    let error = |message: String| Err(Diagnostic::error(codes::ENCODING, message));
    if text.contains('\0') {
        return error("this is not a text file in UTF-8, UTF-16 or Windows-1252".to_owned());
    }
    if malformed {
        let claim = if has_bom { "starts with the byte order mark of" } else { "looks like" };
        let name = charset.name();
        return error(format!("the file {claim} {name}, but is not valid {name}"));
    }
    Ok(text.into_owned())
}

pub fn too_large() -> Diagnostic {
    let megabytes = limits::MAX_SOURCE_BYTES >> 20;
    Diagnostic::error(codes::LIMIT, format!("the file is larger than {megabytes} MiB"))
}

impl Encoding {
    pub fn of(bytes: &[u8]) -> Self {
        if let Some((charset, _)) = encoding_rs::Encoding::for_bom(bytes) {
            return Encoding { charset, has_bom: true };
        }
        // Every notation that we read starts with an ASCII character.
        let charset = match bytes {
            [1..=127, 0, ..] => UTF_16LE,
            [0, 1..=127, ..] => UTF_16BE,
            _ if str::from_utf8(bytes).is_ok() => UTF_8,
            _ => WINDOWS_1252,
        };
        Encoding { charset, has_bom: false }
    }

    /// Whether the file is in some code page, which nothing in it names.
    pub fn is_guessed(self) -> bool {
        self.charset == WINDOWS_1252
    }

    /// Whether a line end is more than the byte `\n`.
    pub fn is_utf16(self) -> bool {
        self.charset == UTF_16LE || self.charset == UTF_16BE
    }

    /// The bytes of a text whose characters were all read in this encoding, or are ASCII.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let text = if self.has_bom { format!("\u{feff}{text}") } else { text.to_owned() };
        if self.charset == UTF_16LE {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        } else if self.charset == UTF_16BE {
            text.encode_utf16().flat_map(u16::to_be_bytes).collect()
        } else {
            self.charset.encode(&text).0.into_owned()
        }
    }
}
