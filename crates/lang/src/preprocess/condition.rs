//! The integer expressions of `#if`, `#elif` and `#line`.

use pixelbend_ir::limits::NESTING;
use pixelbend_ir::{Diagnostic, Span};

use super::expand::Macros;
use crate::lexer::{Kind, Token};

type Operator = (&'static str, u8, fn(i64, i64) -> i64);

const OPERATORS: [Operator; 18] = [
    ("||", 1, |a, b| (a != 0 || b != 0).into()),
    ("&&", 2, |a, b| (a != 0 && b != 0).into()),
    ("|", 3, |a, b| a | b),
    ("^", 4, |a, b| a ^ b),
    ("&", 5, |a, b| a & b),
    ("==", 6, |a, b| (a == b).into()),
    ("!=", 6, |a, b| (a != b).into()),
    ("<", 7, |a, b| (a < b).into()),
    (">", 7, |a, b| (a > b).into()),
    ("<=", 7, |a, b| (a <= b).into()),
    (">=", 7, |a, b| (a >= b).into()),
    ("<<", 8, |a, b| a.wrapping_shl(b as u32)),
    (">>", 8, |a, b| a.wrapping_shr(b as u32)),
    ("+", 9, i64::wrapping_add),
    ("-", 9, i64::wrapping_sub),
    ("*", 10, i64::wrapping_mul),
    ("/", 10, |a, b| a.checked_div(b).unwrap_or(0)),
    ("%", 10, |a, b| a.checked_rem(b).unwrap_or(0)),
];

/// The line, with each `defined` and its name replaced by the answer.
pub fn without_defined<'a>(macros: &Macros<'a>, mut line: &[Token<'a>]) -> Result<Vec<Token<'a>>, Diagnostic> {
    let mut resolved = Vec::new();
    while let [first, after @ ..] = line {
        let (name, rest) = match after {
            _ if !first.is("defined") => (None, after),
            [open, name, close, rest @ ..] if open.is("(") && close.is(")") => (Some(name), rest),
            [name, rest @ ..] if name.kind == Kind::Name => (Some(name), rest),
            _ => return Err(Diagnostic::error(first.span, "expected a macro name after `defined`")),
        };
        let answer = name.map(|name| if macros.is_defined(name.text) { "1" } else { "0" });
        resolved.push(answer.map_or(*first, |text| Token { kind: Kind::Number, text, ..*first }));
        line = rest;
    }
    Ok(resolved)
}

/// Takes tokens in which no macro is left.
pub fn holds(tokens: &[Token], directive: Span) -> Result<bool, Diagnostic> {
    let mut reader = Reader { rest: tokens, directive };
    let value = reader.expression(0, 0)?;
    if reader.rest.is_empty() { Ok(value != 0) } else { Err(reader.expected("an operator")) }
}

/// The one or two numbers of `#line`.
pub fn line_and_file(tokens: &[Token], directive: Span) -> Result<(i64, Option<i64>), Diagnostic> {
    let mut reader = Reader { rest: tokens, directive };
    let line = reader.expression(0, 0)?;
    // C has a file's name there, and tools that join shaders write that too.
    let has_number = reader.rest.first().is_some_and(|token| token.kind != Kind::Text);
    Ok((line, has_number.then(|| reader.expression(0, 0)).transpose()?))
}

struct Reader<'a> {
    rest: &'a [Token<'a>],
    directive: Span,
}

impl Reader<'_> {
    fn expected(&self, what: &str) -> Diagnostic {
        let span = self.rest.first().map_or(self.directive, |token| token.span);
        Diagnostic::error(span, format!("expected {what} in this condition"))
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest.first().is_some_and(|token| token.is(text));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn expression(&mut self, above: u8, depth: usize) -> Result<i64, Diagnostic> {
        let mut value = self.operand(depth)?;
        while let Some(&(_, level, apply)) = OPERATORS.iter().find(|&&(text, level, _)| level > above && self.eat(text))
        {
            value = apply(value, self.expression(level, depth)?);
        }
        if above == 0 && self.eat("?") {
            let yes = self.expression(0, depth + 1)?;
            let no = if self.eat(":") { self.expression(0, depth + 1)? } else { return Err(self.expected("`:`")) };
            value = if value == 0 { no } else { yes };
        }
        Ok(value)
    }

    fn operand(&mut self, depth: usize) -> Result<i64, Diagnostic> {
        let missing = self.expected("a whole number");
        let Some(token) = self.rest.split_off_first() else { return Err(missing) };
        match (token.kind, token.text) {
            _ if depth > NESTING.most => Err(Diagnostic::over(NESTING, token.span)),
            (Kind::Name, name) => Ok((name == "true").into()),
            (Kind::Number, text) => {
                let text = text.trim_end_matches(['u', 'U']);
                match text.as_bytes() {
                    [b'0', b'x' | b'X', ..] => i64::from_str_radix(&text[2..], 16),
                    [b'0', ..] => i64::from_str_radix(text, 8).or(text.parse()),
                    _ => text.parse(),
                }
                .or(Err(missing))
            }
            (_, "!") => Ok((self.operand(depth + 1)? == 0).into()),
            (_, "~") => Ok(!self.operand(depth + 1)?),
            (_, "-") => Ok(self.operand(depth + 1)?.wrapping_neg()),
            (_, "+") => self.operand(depth + 1),
            (_, "(") => {
                let value = self.expression(0, depth + 1)?;
                if self.eat(")") { Ok(value) } else { Err(self.expected("`)`")) }
            }
            _ => Err(missing),
        }
    }
}
