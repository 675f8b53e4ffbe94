//! A recursive-descent parser. This file holds its cursor and its errors.

mod expression;
mod member;
mod statement;

use pixelbend_ir::limits::NESTING;
use pixelbend_ir::{Diagnostic, Span};

use crate::ast::{Function, Kernel, Name, Ty};
use crate::lexer::{Kind, Token};
use crate::report::Report;

const KEYWORDS: [&str; 17] = [
    "if",
    "else",
    "for",
    "while",
    "do",
    "break",
    "continue",
    "return",
    "const",
    "true",
    "false",
    "kernel",
    "parameter",
    "dependent",
    "input",
    "output",
    "inout",
];

/// `None` means that the error is reported, and that the caller should skip ahead.
type Parsed<T> = Option<T>;

struct Parser<'a, 'r> {
    tokens: &'r [Token<'a>],
    at: usize,
    /// How deep in statements, and in expressions.
    depths: [usize; 2],
    /// Whether a member was lost to an error, after which type errors would mislead.
    lost_member: bool,
    report: &'r mut Report,
}

/// Parses a kernel. Errors inside function bodies still leave a tree that is worth checking.
pub fn kernel<'a>(tokens: &[Token<'a>], report: &mut Report) -> Option<Kernel<'a>> {
    Parser { tokens, at: 0, depths: [0; 2], lost_member: false, report }.kernel()
}

/// Parses the functions in a graph's `evaluateParameters` element.
pub fn functions<'a>(tokens: &[Token<'a>], report: &mut Report) -> Option<Kernel<'a>> {
    let mut parser = Parser { tokens, at: 0, depths: [0; 2], lost_member: false, report };
    let mut kernel = Kernel::named(Name { text: "", span: parser.peek().span });
    while parser.peek().kind != Kind::End {
        parser.member(&mut kernel)?;
    }
    Some(kernel)
}

impl<'a> Kernel<'a> {
    pub fn named(name: Name<'a>) -> Self {
        Self { name, metadata: Vec::new(), members: Vec::new(), functions: Vec::<Function>::new() }
    }
}

impl<'a> Parser<'a, '_> {
    fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    fn ahead(&self, by: usize) -> Token<'a> {
        self.tokens[(self.at + by).min(self.tokens.len() - 1)]
    }

    fn previous(&self) -> Span {
        self.tokens[self.at.saturating_sub(1)].span
    }

    fn advance(&mut self) -> Name<'a> {
        let Token { text, span, kind, .. } = self.peek();
        self.at += usize::from(kind != Kind::End);
        Name { text, span }
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().is(text);
        self.at += usize::from(found);
        found
    }

    fn is_over(&self) -> bool {
        self.peek().kind == Kind::End || self.report.gave_up
    }

    fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        let token = self.peek();
        self.report.add(match token.kind {
            Kind::Stray => stray(&token),
            Kind::End => Diagnostic::error(token.span, format!("expected {what}, but the source ends here")),
            Kind::Text => Diagnostic::error(token.span, format!("expected {what}, found a string")),
            _ => Diagnostic::error(token.span, format!("expected {what}, found `{}`", token.text)),
        });
        None
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Some(()) } else { self.expected(&format!("`{text}`")) }
    }

    /// A semicolon that is missing at the end of a line is reported there, and parsing goes on as if it stood.
    fn semicolon(&mut self) -> Parsed<()> {
        let next = self.peek();
        if next.is(";") || next.kind == Kind::Stray || !(next.starts_line || next.is("}")) {
            return self.expect(";");
        }
        let end = self.previous().end;
        self.report.error(Span { start: end, end }, "expected `;`");
        Some(())
    }

    fn name(&mut self, what: &str) -> Parsed<Name<'a>> {
        let Token { kind, text, .. } = self.peek();
        let is_free = kind == Kind::Name && !KEYWORDS.contains(&text) && Ty::named(text).is_none();
        if is_free { Some(self.advance()) } else { self.expected(what) }
    }

    fn ty(&mut self) -> Parsed<Ty> {
        let token = self.peek();
        let ty = Ty::named(token.text);
        match (ty, token.kind) {
            (Some(_), _) => self.at += 1,
            (_, Kind::Name) => match token.text.strip_prefix("vec") {
                Some(len @ ("2" | "3" | "4")) => self.report.add(
                    Diagnostic::error(token.span, format!("cannot find the type `{}`", token.text))
                        .help(format!("did you mean `float{len}`?")),
                ),
                _ => self.report.unknown(token.span, "the type", token.text, Ty::NAMES.split_whitespace()),
            },
            _ => return self.expected("a type"),
        }
        ty
    }

    /// Items between commas, after an opening `(` and up to its `)`.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(")") {
            if !items.is_empty() && !self.eat(",") {
                return self.expected("`,` or `)`");
            }
            items.push(item(self)?);
        }
        Some(items)
    }

    /// Runs `parse` one level deeper on one of the two counts in `depths`.
    fn nested<T>(&mut self, count: usize, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depths[count];
        let parsed = self.descend(count).and_then(|()| parse(self));
        self.depths[count] = depth;
        parsed
    }

    fn descend(&mut self, count: usize) -> Parsed<()> {
        self.depths[count] += 1;
        if self.depths[count] > NESTING.most {
            self.report.over(NESTING, self.peek().span);
        }
        (!self.report.gave_up).then_some(())
    }

    /// Skips past the next `;` or block, or up to the `}` that closes the current one.
    fn recover(&mut self) {
        let mut depth = 0;
        while !self.is_over() && (depth > 0 || !self.peek().is("}")) {
            let text = self.advance().text;
            depth += i32::from(text == "{") - i32::from(text == "}");
            if depth == 0 && matches!(text, ";" | "}") && !self.peek().is("else") {
                return;
            }
        }
    }
}

fn stray(token: &Token) -> Diagnostic {
    let c = token.text.chars().next().unwrap_or_default();
    let (name, plain) = match c {
        '"' => return Diagnostic::error(token.span, "this string has no closing `\"`"),
        '/' => return Diagnostic::error(token.span, "this comment has no closing `*/`"),
        '“' | '”' | '„' | '″' | '‘' | '’' => ("curly quote", Some('"')),
        '\'' => ("single quote", Some('"')),
        '–' | '—' | '−' | '‐' | '‑' => ("dash", Some('-')),
        '×' => ("multiplication sign", Some('*')),
        '\u{ad}' => ("soft hyphen", None),
        '！'..='～' => ("full-width character", char::from_u32(c as u32 - 0xfee0)),
        _ => ("character", None),
    };
    let shown = if c.is_control() { String::new() } else { format!("`{c}` ") };
    let error = Diagnostic::error(token.span, format!("unexpected {name} {shown}(U+{:04X})", c as u32));
    Diagnostic { help: plain.map(|plain| format!("write `{plain}` instead")), ..error }
}
