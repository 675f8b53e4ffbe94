//! A recursive-descent parser. This file holds its cursor and its errors.

mod expression;
mod member;
mod statement;
mod unit;

use pixelbend_ir::limits::NESTING;
use pixelbend_ir::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use crate::ast::{Expr, Function, Kernel, Name, Struct, TypeName, Unit};
use crate::lexer::{Kind, Token};
use crate::report::Report;
use crate::types::Language;

/// The kinds of texture that only a GPU has.
const UNSUPPORTED_TYPES: [&str; 8] = [
    "samplerCubeShadow",
    "sampler1D",
    "sampler2DArray",
    "sampler2DShadow",
    "sampler2DRect",
    "isampler",
    "usampler",
    "samplerExternal",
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
    language: Language,
    /// The names of all structs so far, and the definitions that the current declaration has made.
    struct_names: FxHashSet<&'a str>,
    structs: Vec<Struct<'a>>,
    /// See [`Unit::indexed`].
    indexed: FxHashSet<&'a str>,
    report: &'r mut Report,
}

/// Parses a kernel. Errors inside function bodies still leave a tree that is worth checking.
pub fn kernel<'a>(tokens: &[Token<'a>], report: &mut Report) -> Option<Kernel<'a>> {
    Parser::new(tokens, Language::PixelBender, report).kernel()
}

/// Parses the functions in a graph's `evaluateParameters` element.
pub fn functions<'a>(tokens: &[Token<'a>], report: &mut Report) -> Option<Kernel<'a>> {
    let mut parser = Parser::new(tokens, Language::PixelBender, report);
    let mut kernel = Kernel::named(Name { text: "", span: parser.peek().span });
    while parser.peek().kind != Kind::End {
        parser.member(&mut kernel)?;
    }
    Some(kernel)
}

/// Parses a file of GLSL.
pub fn unit<'a>(tokens: &[Token<'a>], report: &mut Report) -> Option<Unit<'a>> {
    Parser::new(tokens, Language::Glsl, report).unit()
}

/// Parses the number or the constructor that some GLSL begins with.
pub fn literal<'a>(tokens: &[Token<'a>], report: &mut Report) -> Option<Expr<'a>> {
    Parser::new(tokens, Language::Glsl, report).unary()
}

impl<'a> Kernel<'a> {
    pub fn named(name: Name<'a>) -> Self {
        Self { name, metadata: Vec::new(), members: Vec::new(), functions: Vec::<Function>::new() }
    }
}

impl<'a, 'r> Parser<'a, 'r> {
    fn new(tokens: &'r [Token<'a>], language: Language, report: &'r mut Report) -> Self {
        let (struct_names, structs, indexed) = Default::default();
        Self { tokens, at: 0, depths: [0; 2], lost_member: false, language, struct_names, structs, indexed, report }
    }

    fn is_glsl(&self) -> bool {
        self.language == Language::Glsl
    }

    fn is_keyword(&self, word: &str) -> bool {
        match word {
            "if" | "else" | "for" | "while" | "do" | "break" | "continue" | "return" | "const" | "true" | "false"
            | "inout" => true,
            "kernel" | "parameter" | "dependent" | "input" | "output" => !self.is_glsl(),
            "struct" | "discard" | "uniform" | "varying" | "in" | "out" | "switch" | "case" => self.is_glsl(),
            _ => false,
        }
    }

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
        let is_free = kind == Kind::Name && !self.is_keyword(text) && self.language.type_named(text).is_none();
        if is_free { Some(self.advance()) } else { self.expected(what) }
    }

    fn ty(&mut self) -> Parsed<TypeName<'a>> {
        let token = self.peek();
        let builtin = self.language.type_named(token.text);
        let name = match token.text {
            _ if builtin.is_some() || self.struct_names.contains(token.text) => self.advance(),
            "struct" if self.is_glsl() => self.structure()?,
            _ if token.kind == Kind::Name => return self.unknown_type(token),
            _ => return self.expected("a type"),
        };
        Some(TypeName { name, builtin, lengths: if self.is_glsl() { self.lengths()? } else { Vec::new() } })
    }

    fn unknown_type<T>(&mut self, Token { text, span, .. }: Token) -> Parsed<T> {
        let other = if self.is_glsl() { Language::PixelBender } else { Language::Glsl };
        if let Some(meant) = other.type_named(text).filter(|_| text.starts_with("vec") || text.starts_with("float")) {
            let help = format!("did you mean `{}`?", self.language.spell(meant));
            self.report.add(Diagnostic::error(span, format!("cannot find the type `{text}`")).help(help));
        } else if self.is_glsl() && UNSUPPORTED_TYPES.iter().any(|kind| text.starts_with(kind)) {
            self.report.error(
                span,
                format!("`{text}` is not supported: an image is a `sampler2D`, a `samplerCube` or a `sampler3D`"),
            );
        } else {
            self.report.unknown(
                span,
                "the type",
                text,
                self.language.type_names().chain(self.struct_names.iter().copied()),
            );
        }
        None
    }

    /// The brackets after a type or a name. A kernel may have one pair, which is not empty.
    fn lengths(&mut self) -> Parsed<Vec<Option<std::rc::Rc<Expr<'a>>>>> {
        let mut lengths = Vec::new();
        while (self.is_glsl() || lengths.is_empty()) && self.eat("[") {
            lengths.push(if self.is_glsl() && self.eat("]") { None } else { Some(self.closed_by("]")?.into()) });
            if lengths.len() > NESTING.most {
                self.report.over(NESTING, self.previous());
                return None;
            }
        }
        Some(lengths)
    }

    /// If a type's name comes next, the token after it and its brackets.
    fn after_type(&self) -> Option<Token<'a>> {
        let name = self.peek().text;
        self.language.type_named(name).map(drop).or(self.struct_names.contains(name).then_some(()))?;
        let mut depth = 0;
        self.tokens[self.at + 1..].iter().copied().find(|token| {
            let is_outside = depth == 0 && !token.is("[");
            depth += i32::from(token.is("[")) - i32::from(token.is("]"));
            is_outside || token.is(";")
        })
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
