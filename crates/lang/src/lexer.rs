//! Splits text into tokens. It never fails: what is wrong becomes a token, which matters only if it is parsed.

use pixelbend_ir::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    /// Anything that starts like a number.
    Number,
    /// With its quotes.
    Text,
    Symbol,
    /// A character that the language has no use for, or the start of a string or comment that never ends.
    Stray,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
    pub starts_line: bool,
    pub after_space: bool,
    /// A macro's name inside its own expansion, which must stay as it is.
    pub inert: bool,
}

/// Code, and where its pieces stand in the file. XML may cut a kernel into several.
#[derive(Default)]
pub struct Excerpt {
    text: String,
    /// Offsets in `text`, with the offsets in the file that they match.
    anchors: Vec<(usize, usize)>,
}

const LONG_SYMBOLS: [&str; 23] = [
    "<<=", ">>=", "++", "--", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<=", ">=", "==", "!=", "&&", "||", "^^",
    "::", "##", "<<", ">>",
];
const SINGLES: &str = "+-*/%<>=!?:;,.()[]{}#&|^~";

impl Excerpt {
    /// A whole file, whose spans begin at `start`.
    pub fn whole(text: &str, start: u32) -> Self {
        Self { text: text.into(), anchors: vec![(0, start as usize)] }
    }

    /// The same with its continued lines joined, which GLSL allows even inside a token.
    ///
    /// A `//` comment goes on too from ES 3.00, which is also Shadertoy's language. Older shaders have drawings there.
    pub fn joined(text: &str, start: u32) -> Self {
        let version = text.trim_start().strip_prefix("#version").and_then(|rest| rest.split_whitespace().next());
        let joins_comments =
            version.map_or(text.contains("mainImage"), |version| ["300", "310", "320"].contains(&version));
        let mut this = Self::whole("", start);
        let mut offset = start as usize;
        let mut is_in_comment = false;
        for line in text.split_inclusive('\n') {
            is_in_comment |= line.contains("//");
            let continued = line.strip_suffix("\\\n").filter(|_| joins_comments || !is_in_comment);
            this.text.push_str(continued.unwrap_or(line));
            offset += line.len();
            is_in_comment &= continued.is_some();
            if continued.is_some() {
                this.anchors.push((this.text.len(), offset));
            }
        }
        this
    }

    pub fn push(&mut self, piece: &str, offset: usize) {
        self.anchors.push((self.text.len(), offset));
        self.text.push_str(piece);
    }

    /// Its tokens, ending with [`Kind::End`].
    pub fn tokens(&self) -> Vec<Token<'_>> {
        self.place(lex(&self.text))
    }

    /// The same, with their text in an arena.
    pub fn tokens_in<'a>(&self, arena: &'a typed_arena::Arena<u8>) -> Vec<Token<'a>> {
        self.place(lex(arena.alloc_str(&self.text)))
    }

    /// Gives tokens their places in the file.
    fn place<'a>(&self, mut tokens: Vec<Token<'a>>) -> Vec<Token<'a>> {
        for Token { span, .. } in &mut tokens {
            let piece = self.anchors.partition_point(|anchor| anchor.0 <= span.start as usize).saturating_sub(1);
            let (inside, outside) = self.anchors.get(piece).copied().unwrap_or_default();
            let start = span.start as usize - inside + outside;
            *span = Span::new(start, start + span.range().len());
        }
        tokens
    }
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text == text
    }

    /// The work that each copy of it stands for. A long one is hashed, parsed or stored again for each.
    pub fn weight(&self) -> usize {
        1 + self.text.len().saturating_sub(32) / 4
    }
}

/// That of all these.
pub fn weight(tokens: &[Token]) -> usize {
    tokens.iter().map(Token::weight).sum()
}

/// Text pasted from a web page brings no-break and zero-width spaces.
fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn prefix_len(text: &str, holds: impl Fn(char) -> bool) -> usize {
    text.find(|c| !holds(c)).unwrap_or(text.len())
}

/// The tokens of some text, ending with [`Kind::End`].
pub fn lex(text: &str) -> Vec<Token<'_>> {
    let mut tokens: Vec<_> = scan(text).collect();
    let end = tokens.last().map_or(0, |last| last.span.end as usize);
    tokens.push(Token {
        kind: Kind::End,
        text: "",
        span: Span::new(end, end),
        starts_line: true,
        after_space: false,
        inert: false,
    });
    tokens
}

/// The same one at a time, and with no end.
pub fn scan(text: &str) -> impl Iterator<Item = Token<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (mut starts_line, mut after_space) = (at == 0, false);
        while let Some(len) = gap(&text[at..]) {
            (starts_line, after_space) = (starts_line || text[at..].starts_with('\n'), true);
            at += len;
        }
        let rest = Some(&text[at..]).filter(|rest| !rest.is_empty())?;
        let (kind, len) = token(rest);
        let span = Span::new(at, at + len);
        at = if rest.starts_with("/*") { text.len() } else { at + len };
        Some(Token { kind, text: &rest[..len], span, starts_line, after_space, inert: false })
    })
}

/// The length of the space, comment or line continuation that `rest` starts with.
fn gap(rest: &str) -> Option<usize> {
    match rest.as_bytes() {
        [b'/', b'/', ..] => Some(prefix_len(rest, |c| c != '\n')),
        [b'/', b'*', ..] => rest[2..].find("*/").map(|len| len + 4),
        [b'\\', ..] => {
            let blanks = prefix_len(&rest[1..], |c| is_space(c) && c != '\n');
            rest[1 + blanks..].starts_with('\n').then_some(blanks + 2)
        }
        _ => rest.chars().next().filter(|&c| is_space(c)).map(char::len_utf8),
    }
}

fn token(rest: &str) -> (Kind, usize) {
    match rest.as_bytes() {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_len(rest.as_bytes())),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Kind::Name, prefix_len(rest, is_word)),
        [b'"', ..] => text_len(rest).map_or((Kind::Stray, prefix_len(rest, |c| c != '\n')), |len| (Kind::Text, len)),
        [b'/', b'*', ..] => (Kind::Stray, 2),
        _ if rest.starts_with(|c| SINGLES.contains(c)) => (
            Kind::Symbol,
            LONG_SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)).map_or(1, |symbol| symbol.len()),
        ),
        _ => (Kind::Stray, rest.chars().next().map_or(1, char::len_utf8)),
    }
}

fn number_len(bytes: &[u8]) -> usize {
    let is_hex = matches!(bytes, [b'0', b'x' | b'X', ..]);
    let continues = |i: usize| match bytes[i] {
        b'+' | b'-' => matches!(bytes[i - 1], b'e' | b'E') && !is_hex,
        byte => byte == b'.' || is_word(byte.into()),
    };
    (1..bytes.len()).find(|&i| !continues(i)).unwrap_or(bytes.len())
}

/// A string may run over several lines only if it plainly ends a metadata entry.
fn text_len(rest: &str) -> Option<usize> {
    let mut escaped = false;
    let close = 1 + rest[1..].find(|c| {
        let closes = c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        closes
    })?;
    (!rest[..close].contains('\n') || rest[close + 1..].trim_start().starts_with([';', '>'])).then_some(close + 1)
}
