//! Expressions, by precedence climbing.

use pixelbend_ir::{Diagnostic, Span};

use super::{Parsed, Parser};
use crate::ast::{Expr, ExprKind, Name};
use crate::lexer::Kind;

const EXPRESSIONS: usize = 1;
/// Metadata values stop at this level, so that `>` can close the block.
const COMPARISON: u8 = 8;

fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "^^" => 2,
        "&&" => 3,
        "|" => 4,
        "^" => 5,
        "&" => 6,
        "==" | "!=" => 7,
        "<" | ">" | "<=" | ">=" => COMPARISON,
        "<<" | ">>" => 9,
        "+" | "-" => 10,
        "*" | "/" | "%" => 11,
        _ => return None,
    })
}

impl<'a> Parser<'a, '_> {
    fn ending_here(&self, start: Span, kind: ExprKind<'a>) -> Expr<'a> {
        Expr { kind, span: start.to(self.previous()) }
    }

    fn chain(&self, first: Expr<'a>, rest: Vec<(Name<'a>, Expr<'a>)>) -> Expr<'a> {
        if rest.is_empty() { first } else { self.ending_here(first.span, ExprKind::Chain(Box::new(first), rest)) }
    }

    pub(super) fn expression(&mut self) -> Parsed<Expr<'a>> {
        let (first, mut rest) = (self.assignment()?, Vec::new());
        while self.peek().is(",") {
            rest.push((self.advance(), self.assignment()?));
        }
        Some(self.chain(first, rest))
    }

    pub(super) fn closed_by(&mut self, end: &str) -> Parsed<Expr<'a>> {
        let inner = self.expression()?;
        self.expect(end).map(|()| inner)
    }

    pub(super) fn metadata_value(&mut self) -> Parsed<Expr<'a>> {
        self.nested(EXPRESSIONS, |this| this.binary(COMPARISON))
    }

    pub(super) fn assignment(&mut self) -> Parsed<Expr<'a>> {
        self.nested(EXPRESSIONS, |this| {
            let left = this.binary(0)?;
            let start = left.span;
            let kind = match this.peek().text {
                "=" | "+=" | "-=" | "*=" | "/=" | "%=" | "&=" | "|=" | "^=" | "<<=" | ">>=" => {
                    ExprKind::Assign(this.advance(), Box::new([left, this.assignment()?]))
                }
                _ if this.eat("?") => ExprKind::Choose(Box::new([left, this.closed_by(":")?, this.assignment()?])),
                _ => return Some(left),
            };
            Some(this.ending_here(start, kind))
        })
    }

    fn binary(&mut self, above: u8) -> Parsed<Expr<'a>> {
        let (first, mut rest) = (self.unary()?, Vec::new());
        while let Some(level) = precedence(self.peek().text).filter(|&level| level > above) {
            rest.push((self.advance(), self.binary(level)?));
        }
        Some(self.chain(first, rest))
    }

    pub(super) fn unary(&mut self) -> Parsed<Expr<'a>> {
        if matches!(self.peek().text, "-" | "+" | "!" | "~" | "++" | "--") {
            let (operator, operand) = (self.advance(), self.nested(EXPRESSIONS, Self::unary)?);
            return Some(self.ending_here(operator.span, ExprKind::Unary(operator, Box::new(operand))));
        }
        let mut expr = self.primary()?;
        let depth = self.depths[EXPRESSIONS];
        while matches!(self.peek().text, "." | "[" | "++" | "--") {
            let (start, operator) = (expr.span, self.advance());
            let kind = match operator.text {
                "[" => {
                    let index = self.closed_by("]")?;
                    if let (ExprKind::Name(name), false) = (&expr.kind, matches!(index.kind, ExprKind::Int(_))) {
                        self.indexed.insert(name);
                    }
                    ExprKind::Index(Box::new([expr, index]))
                }
                "." if self.peek().is("length") && self.ahead(1).is("(") && self.ahead(2).is(")") => {
                    self.at += 3;
                    ExprKind::Length(Box::new(expr))
                }
                "." => ExprKind::Swizzle(Box::new(expr), self.name("component letters such as `rgb`")?),
                _ => ExprKind::Postfix(operator, Box::new(expr)),
            };
            expr = self.ending_here(start, kind);
            self.descend(EXPRESSIONS)?;
        }
        self.depths[EXPRESSIONS] = depth;
        Some(expr)
    }

    fn primary(&mut self) -> Parsed<Expr<'a>> {
        let token = self.peek();
        let kind = match (token.kind, token.text) {
            (Kind::Number, _) => self.number(),
            (Kind::Text, _) => ExprKind::Text(self.text()),
            (_, "true" | "false") => ExprKind::Bool(self.advance().text == "true"),
            _ if self.eat("(") => self.closed_by(")")?.kind,
            _ if self.is_glsl() && self.ahead(1).is("[") && self.after_type().is_some_and(|next| next.is("(")) => {
                let ty = self.ty()?;
                self.expect("(")?;
                ExprKind::Construct(ty, self.list(Self::assignment)?)
            }
            _ if self.language.type_named(token.text).is_some() => {
                let name = self.advance();
                self.expect("(")?;
                ExprKind::Call(name, self.list(Self::assignment)?)
            }
            _ => match self.name("an expression")? {
                name if self.eat("(") => ExprKind::Call(name, self.list(Self::assignment)?),
                name if self.eat("::") => ExprKind::Qualified(Box::new([name, self.name("a parameter name")?])),
                name => ExprKind::Name(name.text),
            },
        };
        Some(self.ending_here(token.span, kind))
    }

    /// An expression, or in GLSL a list of them in braces.
    pub(super) fn initialiser(&mut self) -> Parsed<Expr<'a>> {
        let (start, mut items) = (self.peek().span, Vec::new());
        if !(self.is_glsl() && self.eat("{")) {
            return self.assignment();
        }
        while !self.eat("}") {
            items.push(self.nested(EXPRESSIONS, Self::initialiser)?);
            if !self.peek().is("}") {
                self.expect(",")?;
            }
        }
        Some(self.ending_here(start, ExprKind::List(items)))
    }

    /// Adjacent strings are one.
    fn text(&mut self) -> String {
        let mut text = String::new();
        while self.peek().kind == Kind::Text {
            let quoted = self.advance().text;
            let mut chars = quoted[1..quoted.len() - 1].chars().peekable();
            while let Some(c) = chars.next() {
                text.push(if c == '\\' { chars.next_if(|next| matches!(next, '"' | '\\')).unwrap_or(c) } else { c });
            }
        }
        text
    }

    fn number(&mut self) -> ExprKind<'a> {
        let Name { text, span } = self.advance();
        if let Some(whole) = self.is_glsl().then(|| glsl_integer(text)).flatten() {
            return whole;
        }
        let hex = text.strip_prefix("0x").or(text.strip_prefix("0X"));
        if hex.is_some() || text.bytes().all(|byte| byte.is_ascii_digit()) {
            // 2147483648 must pass, since a minus sign may stand before it.
            let whole =
                hex.map_or(text.parse().ok().filter(|&n| n <= 1 << 31), |hex| u32::from_str_radix(hex, 16).ok());
            if let Some(whole) = whole {
                return ExprKind::Int(whole.cast_signed());
            }
            self.report.add(
                Diagnostic::error(span, format!("`{text}` is not a 32-bit int")).help("a float has a decimal point"),
            );
            return ExprKind::Broken;
        }
        let digits = text.strip_suffix(['f', 'F']).unwrap_or(text);
        let Ok(number) = digits.parse() else {
            self.report.error(span, format!("`{text}` is not a number"));
            return ExprKind::Broken;
        };
        if digits != text && !self.is_glsl() {
            self.report.warn(span, "the language has no `f` suffix, so it is ignored");
        }
        ExprKind::Float(number)
    }
}

/// Any 32 bits may be written with no `u`, and a leading zero means octal.
fn glsl_integer<'a>(text: &str) -> Option<ExprKind<'a>> {
    let digits = text.strip_suffix(['u', 'U']).unwrap_or(text);
    let (body, radix) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&digits[2..], 16),
        [b'0', ..] => (digits, 8),
        _ => (digits, 10),
    };
    let bits = u32::from_str_radix(body, radix).ok()?;
    Some(if digits == text { ExprKind::Int(bits.cast_signed()) } else { ExprKind::Uint(bits) })
}
